"""A Raw that denoises its source block by block, as it is read."""

import os
import shutil
import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any, Protocol

import mne
import numpy as np

from ..engine.source import Block
from ..numerics.arrays import Floats, Ints
from ..numerics.threads import one_blas_thread
from .recording import Recording, less

_CACHED_BLOCKS = 2
#: The room that is left free on the disk.
_SPARE_BYTES = 2**30


class Removal(Protocol):
    """What is subtracted from some rows, block by block."""

    @property
    def rows(self) -> Ints:
        """The channels that it may change."""

    def blocks(self) -> list[Block]:
        """Return the blocks that it changes, in the order of time."""

    def noise_in(self, block: Block) -> Floats:
        """Return what to subtract from ``block.keep``."""


class _Shelf:
    """Keeps the noise of blocks in a nameless temporary file, so that each is computed once."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: FileIO | None = None
        self._places: dict[Any, tuple[int, tuple[int, ...]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shelf, (None,)

    def put(self, key: Any, noise: Floats) -> None:
        """Keep ``noise``, unless the disk is short of room: it can be computed again."""
        with suppress(OSError):
            if shutil.disk_usage(self._folder or tempfile.gettempdir()).free < _SPARE_BYTES:
                return
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, os.SEEK_END)
            if self._file.write(np.ascontiguousarray(noise).data) == noise.nbytes:
                self._places[key] = offset, noise.shape

    def get(self, key: Any) -> Floats | None:
        """Return what was put, or None."""
        if self._file is None or key not in self._places:
            return None
        return np.memmap(self._file, float, "r", *self._places[key])


class _Reader:
    """Reads any span of the result. It never changes, so copies of the Raw share it."""

    def __init__(self, recording: Recording, jobs: Sequence[Removal], folder: Path | None) -> None:
        self.source, self.shelf = recording.source, _Shelf(folder)
        self._groups = [(job, job.blocks()) for job in jobs]
        self._caches: list[dict[Block, Floats]] = [{} for _ in jobs]

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Reader":
        return self

    def read(self, channels: Ints, start: int, stop: int) -> Floats:
        data = self.source.read(np.zeros(1, np.intp), channels, start, stop)[0]
        for (job, blocks), cache in zip(self._groups, self._caches, strict=True):
            wanted, within = map(_as_slice, np.nonzero(channels[:, None] == job.rows))
            if not channels[wanted].size:
                continue
            first = bisect_right(blocks, start, key=lambda block: block.keep[1])
            last = bisect_left(blocks, stop, key=lambda block: block.keep[0])
            for block in blocks[first:last]:
                low, high = max(start, block.keep[0]), min(stop, block.keep[1])
                part = slice(low - block.keep[0], high - block.keep[0])
                index = wanted, slice(low - start, high - start)
                data[index] = less(data[index], self._noise_in(block, job, cache)[0][within, part])
        return data

    def _noise_in(self, block: Block, job: Removal, cache: dict[Block, Floats]) -> Floats:
        noise = cache.get(block, self.shelf.get((block, job.rows[0])))
        if noise is None:
            for old in list(cache)[: 1 - _CACHED_BLOCKS]:
                cache.pop(old, None)
            with one_blas_thread():
                noise = cache[block] = job.noise_in(block)
        return noise


def _as_slice(index: Ints) -> Ints | slice:
    """Return consecutive indices as a slice, which spares a copy."""
    is_run = len(index) and np.all(np.diff(index) == 1)
    return slice(index[0], index[-1] + 1) if is_run else index


def _files_behind(raw: mne.io.BaseRaw) -> list[Path]:
    if raw.preload:
        return []
    return raw.files if isinstance(raw, DenoisedRaw) else [Path(f) for f in raw.filenames if f]


class DenoisedRaw(mne.io.BaseRaw):
    """The result of ``denoise(raw, preload=False)``.

    No one else may hold the Raw of the ``recording``. `keep_noise` writes to ``folder`` or, if that
    is None, to the system's folder for temporary files.
    """

    def __init__(self, recording: Recording, jobs: Sequence[Removal], folder: Path | None) -> None:
        source = recording.inst
        extras = {
            "reader": _Reader(recording, jobs, folder),
            "first_samp": source.first_samp,
            "cals": np.array([ch["range"] * ch["cal"] for ch in source.info["chs"]]),
            "files": _files_behind(source),
        }
        super().__init__(
            source.info.copy(),
            first_samps=[source.first_samp],
            last_samps=[source.last_samp],
            # Also of a loaded source, as later steps read the units in its header.
            filenames=[f for f in source.filenames[:1] if f and Path(f).exists()] or [None],
            raw_extras=[extras],
            buffer_size_sec=source.buffer_size_sec,
        )
        annotations = source.annotations.copy()
        if annotations.orig_time is None:
            annotations.onset -= source.first_time
        self.set_annotations(annotations, emit_warning=False)

    @property
    def files(self) -> list[Path]:
        """All files that are still being read."""
        return [file for extras in self._raw_extras for file in extras.get("files", ())]

    def keep_noise(self, block: Block, rows: Ints, noise: Floats) -> None:
        """Keep a block's noise on disk, so that reading need not find it."""
        self._raw_extras[0]["reader"].shelf.put((block, rows[0]), noise)

    def crop(self, *args: Any, reset_first_samp: bool = False, **kwargs: Any) -> "DenoisedRaw":
        """Crop as `mne.io.Raw.crop` does."""
        super().crop(*args, **kwargs)
        if reset_first_samp:
            # MNE renumbers the samples without telling the reader. Appended objects share
            # their extras, so these are replaced and not changed.
            before = self._first_samps.copy()
            super().crop(reset_first_samp=True)
            self._raw_extras: list[dict[str, Any]] = [
                extras | {"first_samp": extras["first_samp"] + shift}
                for extras, shift in zip(self._raw_extras, self._first_samps - before, strict=True)
            ]
        return self

    def resample(self, *args: Any, **kwargs: Any) -> Any:
        """Load the data, and resample as `mne.io.Raw.resample` does.

        Unloaded, MNE would read one channel at a time, and each read denoises them all.
        """
        self.load_data(verbose=kwargs.get("verbose"))
        return super().resample(*args, **kwargs)

    def save(self, fname: str | Path, *args: Any, **kwargs: Any) -> Any:
        """Save as `mne.io.Raw.save` does, but never over a file that is still being read."""
        target = Path(fname).expanduser()
        if not self.preload and target.exists() and any(map(target.samefile, self.files)):
            raise ValueError(
                f"{target.name} is the source of these data, and saving to the same file would "
                "destroy it. Choose another name, or call load_data() first."
            )
        return super().save(fname, *args, **kwargs)

    def _read_segment_file(
        self,
        data: Floats,
        idx: slice | Ints,
        fi: int,
        start: int,
        stop: int,
        cals: Floats | None,
        mult: Floats | None,
    ) -> None:
        extras = self._raw_extras[fi]
        channels = np.arange(len(extras["cals"]))[idx]
        first = extras["first_samp"]
        values = extras["reader"].read(channels, start - first, stop - first)
        # The values are calibrated already, and mult would calibrate them again.
        data[:] = values if mult is None else mult @ (values / extras["cals"][channels, None])
