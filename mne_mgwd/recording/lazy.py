"""A Raw that denoises its source block by block, as it is read."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import mne
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks.source import Block
from ..core.threads import one_blas_thread
from .recording import Recording, less

_CACHED_BLOCKS = 2


class Removal(Protocol):
    """What is subtracted from some rows, block by block."""

    @property
    def rows(self) -> Ints:
        """The channels."""

    def blocks(self) -> list[Block]:
        """Return the blocks, in the order of time."""

    def noise_in(self, block: Block) -> Floats:
        """Return what to subtract from ``block.keep``."""


class _Reader:
    """Reads any span of the result. It never changes, so copies of the Raw share it."""

    def __init__(self, recording: Recording, jobs: Sequence[Removal], store: Path | None) -> None:
        self.recording, self._store = recording, store
        self._groups = [(job, job.blocks()) for job in jobs]
        self._caches: list[dict[Block, Floats]] = [{} for _ in jobs]

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Reader":
        return self

    def read(self, channels: Ints, start: int, stop: int) -> Floats:
        source = self.recording.source
        data = source.read(np.zeros(1, np.intp), channels, start, stop)[0]
        for (job, blocks), cache in zip(self._groups, self._caches, strict=True):
            wanted, within = np.nonzero(channels[:, None] == job.rows)
            if not wanted.size:
                continue
            first = bisect_right(blocks, start, key=lambda block: block.keep[1])
            last = bisect_left(blocks, stop, key=lambda block: block.keep[0])
            for block in blocks[first:last]:
                noise = cache.get(block)
                if noise is None:
                    for old in list(cache)[: 1 - _CACHED_BLOCKS]:
                        cache.pop(old, None)
                    noise = cache[block] = self._noise_in(block, job)[0]
                low, high = max(start, block.keep[0]), min(stop, block.keep[1])
                part = slice(low - block.keep[0], high - block.keep[0])
                index = wanted, slice(low - start, high - start)
                data[index] = less(data[index], noise[within, part])
        return data

    def keep(self, block: Block, rows: Ints, noise: Floats) -> None:
        if self._store is not None:
            np.save(self._store / _file_name(block, rows), noise)

    def _noise_in(self, block: Block, job: Removal) -> Floats:
        if self._store is not None and (kept := self._store / _file_name(block, job.rows)).exists():
            return np.load(kept)
        with one_blas_thread():
            return job.noise_in(block)


def _file_name(block: Block, rows: Ints) -> str:
    return f"{rows[0]}-{block.keep[0]}.npy"


def _files_behind(raw: mne.io.BaseRaw) -> list[Path]:
    if raw.preload:
        return []
    return raw.files if isinstance(raw, DenoisedRaw) else [Path(f) for f in raw.filenames if f]


class DenoisedRaw(mne.io.BaseRaw):
    """The result of ``denoise(raw, preload=False)``.

    Parameters
    ----------
    recording : Recording
        A Raw that no one else holds.
    jobs : list of Removal
        One for each group.
    store : Path | None
        An empty folder for `keep_noise`.
    """

    def __init__(self, recording: Recording, jobs: Sequence[Removal], store: Path | None) -> None:
        source = recording.inst
        extras = {
            "reader": _Reader(recording, jobs, store),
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
        """Put a block's noise in the store, if there is one, so that reading need not find it."""
        self._raw_extras[0]["reader"].keep(block, rows, noise)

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
