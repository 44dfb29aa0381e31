"""MNE's high-pass and notch on each stretch of a recording, block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..engine.note import Note
from ..engine.source import BLOCK_VALUES, Block, Source
from ..numerics.arrays import Floats, Ints
from .lazy import DenoisedRaw
from .recording import Recording, Writer

#: MNE's notch has transitions of half a Hz, and so a filter of this many seconds.
_NOTCH_SECONDS = 6.6


@dataclass(frozen=True)
class _FilterJob:
    """What the filters take from some rows, in the form that a lazy result subtracts."""

    source: Source
    rows: Ints
    sfreq: float
    highpass: float | None
    notch: Sequence[float] | None
    n_taps: int

    def blocks(self) -> list[Block]:
        return list(self.source.blocks(BLOCK_VALUES // len(self.rows), 1, self.n_taps, self.n_taps))

    def noise_in(self, block: Block) -> Floats:
        x = y = self.source.read(np.arange(*block.epochs), self.rows, *block.read)
        if not np.isfinite(x).all():
            raise ValueError(
                "it has samples that are not finite, which a filter would spread; leave out "
                "--highpass and --notch"
            )
        pad = "reflect_limited" if self.source.n_epochs == 1 else "edge"
        if self.highpass:
            y = mne.filter.filter_data(y, self.sfreq, self.highpass, None, pad=pad, verbose="error")
        if self.notch:
            y = mne.filter.notch_filter(y, self.sfreq, self.notch, pad=pad, verbose="error")
        return (x - y)[..., block.keep[0] - block.read[0] : block.keep[1] - block.read[0]]


def filtered(
    inst: Any,
    highpass: float | None,
    notch: Sequence[float] | None,
    skip: Sequence[str],
    scratch: Path,
) -> tuple[Any, list[Note]]:
    """Return a filtered copy. That of a Raw is lazy, and reads from ``scratch``."""
    sfreq, lowpass = inst.info["sfreq"], inst.info["lowpass"]
    if not highpass and not notch:
        return inst, []
    if highpass and highpass >= lowpass:
        raise ValueError(f"--highpass must be below the data's low-pass, {lowpass:g} Hz")
    if notch and max(notch) * 1.01 + 1 >= sfreq / 2:
        raise ValueError(f"--notch must be well below half the sampling rate, {sfreq / 2:g} Hz")
    lengths = [round(_NOTCH_SECONDS * sfreq) + 1] if notch else []
    if highpass:
        lengths.append(len(mne.filter.create_filter(None, sfreq, highpass, None, verbose="error")))
    recording = Recording.of(inst, skip, info=inst.info, load=False)
    rows = filtered_rows(inst.info)
    job = _FilterJob(recording.source, rows, sfreq, highpass, notch, sum(lengths))
    if recording.kind == "raw":
        out = DenoisedRaw(recording, [job], scratch)
        write: Writer = out.keep_noise
    else:
        out, write = recording.writable()
    for block in job.blocks():
        write(block, job.rows, job.noise_in(block))
    if highpass:
        out.info = _filtered_probe(out.info, highpass).info
    shortest = min(stop - start for _, (start, stop) in recording.source.stretches)
    text = (
        f"the filter ({max(lengths) / sfreq:.3g} s) is longer than a stretch of the data "
        f"({shortest / sfreq:.3g} s), and may distort it; use a higher cutoff, or longer data"
    )
    return out, [Note(text, is_warning=True)] if max(lengths) > shortest else []


def filtered_rows(info: mne.Info) -> Ints:
    """Return the channels that MNE filters by default, which it tells only by doing so."""
    return np.flatnonzero(_filtered_probe(info, info["sfreq"] / 8).get_data()[:, 0] != 1)


def _filtered_probe(info: mne.Info, highpass: float) -> mne.io.RawArray:
    """Filter MNE's data channels or, in a file without any, its EOG, ECG and EMG."""
    probe = mne.io.RawArray(np.ones((info["nchan"], 16)), info.copy(), verbose="error")
    try:
        return probe.filter(highpass, None, verbose="error")
    except ValueError:
        rows = mne.pick_types(info, eog=True, ecg=True, emg=True, exclude=())
        return probe.filter(highpass, None, picks=rows, verbose="error")
