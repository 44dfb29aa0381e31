"""Add spans to an object's annotations, without moving those that it has."""

from typing import Any

import mne
import numpy as np

from ..core.arrays import Floats
from .segments import epoch_starts


def with_spans(
    inst: Any, spans: Floats, channels: list[list[str]], description: str, drop: bool
) -> Any:
    """Return a copy with ``spans``: onsets on the clock of its own annotations, and durations."""
    out, sfreq = inst.copy(), inst.info["sfreq"]
    is_raw = isinstance(inst, mne.io.BaseRaw)
    starts = np.array([inst.first_time]) if is_raw else epoch_starts(inst)
    length = (inst.n_times if is_raw else len(inst.times)) / sfreq
    if is_raw:
        onsets, ends = np.clip([spans[:, 0], spans.sum(axis=1)], starts[0], starts[0] + length)
        spans = np.column_stack([onsets, ends - onsets])
    # Half a sample of slack, so that a span does not touch the epoch that it only meets.
    touches = (spans[:, :1] + 0.5 / sfreq < starts + length) & (
        spans.sum(axis=1)[:, None] - 0.5 / sfreq > starts
    )
    kept = np.flatnonzero(touches.any(axis=1))
    if out.annotations is None:
        out.set_annotations(mne.Annotations([], [], []))
    names = [[name for name in channels[i] if name in inst.ch_names] for i in kept]
    # set_annotations would shift undated onsets in a cropped recording; appending does not.
    out.annotations.append(*spans[kept].T, [description] * len(kept), names)
    return out.drop(touches.any(axis=0), description, verbose="error") if drop else out
