"""Annotations: the stretches to denoise, the parts to estimate from, and adding spans to them."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ..engine.gaps import SKIPPED
from ..engine.settings import MIN_SAMPLES
from ..engine.source import ChannelMark, Part, Span
from ..numerics.arrays import Bools, Floats, true_runs

# These mark a join. EEGLAB's duration is that of data already cut out, and BrainVision's
# is one nominal sample: neither covers data to skip.
_JOINS = ("boundary", "new segment")

# A BrainVision export puts this before every description that it has no type for.
_EXPORT_PREFIX = re.compile("^(comment/)+")


class Mark(NamedTuple):
    """An annotation, timed from the first sample. Without ``rows`` it is of all channels."""

    onset: float
    duration: float
    text: str
    rows: list[int]

    def starts_with(self, prefixes: str | tuple[str, ...]) -> bool:
        """Match lower-case prefixes, with or without what an export put before them."""
        text = self.text.lower()
        return text.startswith(prefixes) or _EXPORT_PREFIX.sub("", text).startswith(prefixes)


def skip_prefixes(skip_by_annotation: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the option as lower-case prefixes."""
    if isinstance(skip_by_annotation, str):
        return (skip_by_annotation.lower(),)
    given = skip_by_annotation or ()
    if not isinstance(given, Iterable) or not all(isinstance(p, str) for p in given):
        raise TypeError(f"skip_by_annotation must be a string or a list of strings, got {given!r}.")
    return tuple(prefix.lower() for prefix in given)


def raw_marks(raw: mne.io.BaseRaw) -> list[Mark]:
    """Return all annotations."""
    return _marks(raw, raw.first_time)


def epoch_starts(epochs: mne.BaseEpochs) -> Floats:
    """Return when each epoch starts, on the clock of its annotations."""
    # Events count samples of the Raw, whose rate MNE tells only through annotations.
    probe = copy.copy(epochs).set_annotations(mne.Annotations(-1e6, 1e12, "all"))
    return epochs.tmin - 1e6 - np.array([m[0][0] for m in probe.get_annotations_per_epoch()])


def epoch_marks(epochs: mne.BaseEpochs, skip: tuple[str, ...]) -> dict[int, list[Mark]]:
    """Return the skipped and bad spans of each epoch that has any."""
    marks = [] if epochs.annotations is None else _marks(epochs, 0.0)
    marks = [mark for mark in marks if mark.starts_with((*skip, "bad"))]
    found: dict[int, list[Mark]] = {}
    if marks:
        starts, length = epoch_starts(epochs), len(epochs.times) / epochs.info["sfreq"]
        for mark in marks:
            onsets = mark.onset - starts
            for epoch in np.flatnonzero((onsets < length) & (onsets + mark.duration > 1e-6)):
                found.setdefault(int(epoch), []).append(mark._replace(onset=onsets[epoch]))
    return dict(sorted(found.items()))


def _marks(inst: mne.io.BaseRaw | mne.BaseEpochs, start: float) -> list[Mark]:
    found, place = inst.annotations, {name: row for row, name in enumerate(inst.ch_names)}
    fields = found.onset - start, found.duration, found.description, found.ch_names
    return [
        Mark(float(onset), float(duration), str(text), [place[n] for n in names if n in place])
        for onset, duration, text, names in zip(*fields, strict=True)
        if not len(names) or any(name in place for name in names)
    ]


def divide(
    marks: dict[int, list[Mark]], n_epochs: int, n_times: int, sfreq: float, skip: tuple[str, ...]
) -> tuple[list[Part], list[Part], dict[int, list[ChannelMark]]]:
    """Return the stretches, their parts outside ``BAD_`` spans, and the marks on some channels.

    Annotations that start with one of ``skip`` end a stretch. No part is under ``MIN_SAMPLES``.
    """
    unmarked = ~np.isin(np.arange(n_epochs), list(marks))
    stretches = [Part(run, (0, n_times)) for run in true_runs(unmarked)]
    fit_parts, channel_marks = list(stretches), defaultdict(list)
    for epoch, found in marks.items():
        skipped: list[Span] = []
        bad: list[Span] = []
        for mark in found:
            end = mark.onset if mark.starts_with(_JOINS) else mark.onset + mark.duration
            # EEGLAB puts a boundary half way between two samples; it must round up.
            span = int(np.floor(mark.onset * sfreq + 0.51)), int(np.floor(end * sfreq + 0.51))
            is_skipped, is_empty = mark.starts_with(skip), span[1] <= span[0]
            if not is_skipped and (is_empty or not mark.starts_with("bad")):
                continue
            if mark.rows and not is_empty:
                gap = SKIPPED if is_skipped else 0
                channel_marks[epoch].append(ChannelMark(mark.rows, span, gap))
            else:
                (skipped if is_skipped else bad).append(span)
        for stretch in _outside((0, n_times), skipped):
            stretches.append(Part((epoch, epoch + 1), stretch))
            # An even offset keeps the finest coefficients the same as in the stretch.
            even = [(start, stop + (stop - stretch[0]) % 2) for start, stop in bad]
            fit_parts += [Part((epoch, epoch + 1), span) for span in _outside(stretch, even)]
    return stretches, fit_parts, dict(channel_marks)


def _outside(whole: Span, holes: list[Span]) -> list[Span]:
    """Return what the holes leave of ``whole``; an empty hole still splits it."""
    spans, (position, end) = [], whole
    for start, stop in [*sorted(holes), (end, end)]:
        if min(start, end) - position >= MIN_SAMPLES:
            spans.append((position, min(start, end)))
        position = max(position, stop)
    return spans


def add_spans(
    inst: Any,
    spans: Floats,
    channels: list[list[str]],
    description: str,
    events: Floats | None = None,
) -> Bools:
    """Annotate ``spans`` in place, and return which epochs they touch.

    They are onsets on the clock of its own annotations, and durations. Epochs can overlap on that
    clock, so a span that was found in one has the time of its event among ``events``.
    """
    sfreq, is_raw = inst.info["sfreq"], isinstance(inst, mne.io.BaseRaw)
    starts = np.array([inst.first_time]) if is_raw else epoch_starts(inst)
    length = (inst.n_times if is_raw else len(inst.times)) / sfreq
    if is_raw:
        onsets, ends = np.clip([spans[:, 0], spans.sum(axis=1)], starts[0], starts[0] + length)
        spans = np.column_stack([onsets, ends - onsets])
    # Half a sample of slack, so that a span does not touch the epoch that it only meets.
    onsets, ends = spans[:, :1] + 0.5 / sfreq, spans.sum(axis=1)[:, None] - 0.5 / sfreq
    touches = (onsets < starts + length) & (ends > starts)
    if events is not None:
        touches &= ~(np.abs(events[:, None] - (starts - inst.tmin)) > 1e-6)
    names = [[name for name in some if name in inst.ch_names] for some in channels]
    # Without any of its channels, a mark would be one of all.
    touches[[i for i, some in enumerate(channels) if some and not names[i]]] = False
    kept = np.flatnonzero(touches.any(axis=1))
    if inst.annotations is None:
        inst.set_annotations(mne.Annotations([], [], []))
    # set_annotations would shift undated onsets in a cropped recording; appending does not.
    inst.annotations.append(*spans[kept].T, [description] * len(kept), [names[i] for i in kept])
    return np.asarray(touches.any(axis=0))
