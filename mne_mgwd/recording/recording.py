"""The one boundary between what users pass and the arrays that the core works on."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

import mne
import numpy as np

from ..engine.checks import checked_array
from ..engine.settings import MIN_SAMPLES
from ..engine.source import Block, Source
from ..numerics.arrays import Floats, Ints
from .segments import Mark, divide, epoch_marks, epoch_starts, raw_marks, skip_prefixes

MNE_TYPES = (mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked)

Writer = Callable[[Block, Ints, Floats], None]


@dataclass(eq=False)
class Memory:
    """What the steps of a run share: for good, and for as long as the samples do not change."""

    of_channels: dict[Any, Any] = field(default_factory=dict)
    of_samples: dict[Any, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Recording:
    """A Raw, Epochs, Evoked or array, seen as epochs of channels by times."""

    #: The caller's object, which is only read, or our own copy of it.
    inst: Any
    #: "raw", "epochs" or "evoked". Arrays count as "raw" or, in 3D, "epochs".
    kind: str
    #: The channels.
    info: mne.Info
    #: The data.
    source: Source
    #: The annotations of each epoch that has any.
    marks: dict[int, list[Mark]]
    #: What has been worked out about it.
    memory: Memory

    @classmethod
    def of(
        cls,
        inst: Any,
        skip: Sequence[str],
        *,
        info: mne.Info,
        load: bool = True,
        memory: Memory | None = None,
    ) -> "Recording":
        """Wrap ``inst``. ``load`` applies to Raw, and ``info`` describes an array."""
        skip, kind, marks = skip_prefixes(skip), "raw", {}
        if isinstance(inst, mne.io.BaseRaw):
            if not inst.preload and (load or _mixes_rates(inst)):
                inst = inst.copy().load_data()
            checked_array(inst.get_data([0], 0, MIN_SAMPLES)[0], (1,))
            read, shape = partial(_read_raw, inst), (1, int(inst.n_times))
            marks = {0: raw_marks(inst)}
        else:
            if isinstance(inst, mne.BaseEpochs):
                inst = _loaded_epochs(inst)
                kind, marks = "epochs", epoch_marks(inst, skip)
            elif isinstance(inst, mne.Evoked):
                kind = "evoked"
            elif inst.ndim == 3:
                kind = "epochs"
            data = _as_epochs(inst)
            checked_array(data[0, 0], (1,))
            read, shape = partial(_read_array, data), (len(data), data.shape[2])
        if isinstance(inst, MNE_TYPES):
            info = inst.info
        elif info["nchan"] != data.shape[1]:
            raise ValueError(
                f"The array has {data.shape[1]} channels, but {info['nchan']} are expected. "
                "Pass the same channels as in info, or as in the data given to fit."
            )
        stretches, fit_parts, channel_marks = divide(marks, *shape, info["sfreq"], skip)
        if not stretches:
            raise ValueError(
                f"Nothing is left to denoise: the annotations that start with {skip} skip "
                f"everything, or leave no stretch of {MIN_SAMPLES} samples. Change "
                "skip_by_annotation, or the annotations."
            )
        source = Source(read, *shape, stretches, fit_parts, channel_marks)
        return cls(inst, kind, info, source, marks, memory or Memory())

    @property
    def tmin(self) -> float:
        """Time of the first sample, as MNE's plots show it."""
        return float(self.inst.tmin) if isinstance(self.inst, mne.BaseEpochs | mne.Evoked) else 0.0

    @property
    def origin(self) -> tuple[datetime | None, float]:
        """The date of the recording, and the seconds from it to the clock of `epoch_starts`."""
        date = self.info["meas_date"]
        is_dated_raw = date is not None and isinstance(self.inst, mne.io.BaseRaw)
        return date, self.inst.first_time if is_dated_raw else 0.0

    def epoch_starts(self) -> Floats:
        """Return when each epoch starts, as ``set_annotations`` reads undated onsets."""
        is_epochs = isinstance(self.inst, mne.BaseEpochs)
        return epoch_starts(self.inst) if is_epochs else np.zeros(self.source.n_epochs)

    @property
    def n_samples(self) -> int:
        """Number of samples, over all epochs."""
        return self.source.n_epochs * self.source.n_times

    def rows(self, names: list[str]) -> Ints:
        """Return where the named channels are."""
        place = {name: row for row, name in enumerate(self.info.ch_names)}
        return np.array([place[name] for name in names], np.intp)

    def writable(self, is_ours: bool = False) -> tuple[Any, Writer]:
        """Return a copy of the object, and a function that subtracts a block's noise from it.

        A Raw that ``is_ours`` needs no copy. Epochs do, to restore their baseline.
        """
        out = self.inst
        if isinstance(out, np.ndarray):
            out = np.array(out, dtype=float, order="C")
        elif not (is_ours and isinstance(out, mne.io.BaseRaw)):
            out = out.copy()
        if isinstance(out, mne.Evoked) and out.data.dtype != float:
            out.data = out.data.astype(float)

        def write(block: Block, rows: Ints, noise: Floats) -> None:
            if data is None:
                out[rows, slice(*block.keep)] = less(out.get_data(rows, *block.keep), noise[0])
            else:
                index = slice(*block.epochs), rows, slice(*block.keep)
                data[index] = less(data[index], noise)

        data = None if isinstance(out, mne.io.BaseRaw) else _as_epochs(out)
        return out, write

    def restore_baseline(self, out: Any, rows: Ints) -> None:
        """Shift the denoised ``rows`` of ``out`` so that the baseline holds as it did."""
        baseline = getattr(self.inst, "baseline", None)
        if baseline is None:
            return
        times, slack = self.inst.times, 1e-3 / self.info["sfreq"]
        within = (times >= baseline[0] - slack) & (times <= baseline[1] + slack)
        if not within.any():
            return
        before, after = _as_epochs(self.inst), _as_epochs(out)
        batch = max(2**18 // (len(rows) * len(times)), 1)
        for first in range(0, len(before), batch):
            part = slice(first, first + batch), rows
            after[part] = _rebaselined(before[part], after[part], within)


def less(x: Floats, noise: Floats) -> Floats:
    """Subtract in place. A missing sample stays missing, unless something stands in for it."""
    with np.errstate(invalid="ignore", over="ignore"):
        if not np.isfinite(x.sum()):
            x[~np.isfinite(x) & (noise != 0)] = 0
    x -= noise
    return x


def _rebaselined(before: Floats, after: Floats, within: np.ndarray) -> Floats:
    changed = (after != before) & np.isfinite(before)
    old, new = (np.nan_to_num(x[..., within], posinf=0, neginf=0) for x in (before, after))
    # Decimation leaves a baseline mean that is only noise, and that goes. A real offset,
    # from filtering after the correction for instance, is not ours to remove.
    total, spread = old.sum(axis=-1), old.var(axis=-1) * within.sum()
    z_squared = np.divide(total**2, spread, out=np.zeros_like(total), where=spread > 0)
    target = np.where(z_squared.mean(axis=1, keepdims=True) < 4, 0, total)
    n_changed = changed[..., within].sum(axis=-1)
    shift = (new.sum(axis=-1) - target) / np.where(n_changed > 0, n_changed, np.inf)
    return np.where(changed, after - shift[..., None], after)


def _mixes_rates(raw: mne.io.BaseRaw) -> bool:
    """Tell whether MNE resamples slow signals within each read, which corrupts them."""
    if not any(str(name).lower().endswith((".edf", ".bdf", ".gdf")) for name in raw.filenames):
        return False
    # MNE shows this only by a warning, and only if the read holds some slow samples.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw.get_data(stop=min(round(60 * raw.info["sfreq"]), raw.n_times - 1), verbose="warning")
    return any("mixed sampling" in str(warning.message) for warning in caught)


def _loaded_epochs(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    if not epochs.preload and len(epochs.events):
        # Loading drops bad epochs, which must not happen to the caller's object.
        epochs = epochs.copy().load_data()
    if not len(epochs.events):
        raise ValueError(
            "There are no epochs left to denoise: all were dropped. See epochs.drop_log, and "
            "relax reject or flat."
        )
    return epochs


def _as_epochs(inst: Any) -> np.ndarray:
    """View the data of anything but Raw in three dimensions."""
    if isinstance(inst, mne.BaseEpochs):
        return inst.get_data(copy=False)
    data = inst.data if isinstance(inst, mne.Evoked) else inst
    return data[(None,) * (3 - data.ndim)]


def _read_raw(raw: mne.io.BaseRaw, epochs: Ints, rows: Ints, start: int, stop: int) -> Floats:
    data = raw.get_data(rows, start, stop)
    return np.require(data, float, ["C", "OWNDATA", "WRITEABLE"])[None]


def _read_array(data: np.ndarray, epochs: Ints, rows: Ints, start: int, stop: int) -> Floats:
    return np.ascontiguousarray(data[epochs[:, None], rows, start:stop], float)
