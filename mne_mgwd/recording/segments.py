"""Turn annotations into the stretches to denoise and the parts to estimate from."""

from collections.abc import Iterable, Sequence

import mne
import numpy as np

from ..core.arrays import true_runs
from ..core.blocks.source import Part, Span
from ..core.settings import MIN_SAMPLES

# These mark a join. EEGLAB's duration is that of data already cut out, and BrainVision's
# is one nominal sample: neither covers data to skip.
_JOINS = ("boundary", "new segment")

#: Seconds from the first sample, duration and description.
Mark = tuple[float, float, str]


def skip_prefixes(skip_by_annotation: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the option as lower-case prefixes."""
    given = (
        [skip_by_annotation] if isinstance(skip_by_annotation, str) else skip_by_annotation or ()
    )
    if not isinstance(given, Iterable) or not all(isinstance(p, str) for p in given):
        raise TypeError(
            f"skip_by_annotation must be a string or a list of strings, got {skip_by_annotation!r}."
        )
    return tuple(prefix.lower() for prefix in given)


def raw_marks(raw: mne.io.BaseRaw) -> list[Mark]:
    """Return the annotations, timed from the first sample."""
    found = raw.annotations
    onsets = (found.onset - raw.first_time).tolist()
    return list(zip(onsets, found.duration.tolist(), map(str, found.description), strict=True))


def epoch_marks(epochs: mne.BaseEpochs, skip: tuple[str, ...]) -> dict[int, list[Mark]]:
    """Return the skipped and bad spans of each epoch that has any."""
    prefixes = (*skip, "bad")
    if epochs.annotations is None or not any(
        text.lower().startswith(prefixes) for text in epochs.annotations.description
    ):
        return {}
    found = (
        [
            (on - epochs.tmin, dur, text)
            for on, dur, text in marks
            if text.lower().startswith(prefixes)
        ]
        for marks in epochs.get_annotations_per_epoch()
    )
    return {epoch: marks for epoch, marks in enumerate(found) if marks}


def divide(
    marks: dict[int, list[Mark]], n_epochs: int, n_times: int, sfreq: float, skip: tuple[str, ...]
) -> tuple[list[Part], list[Part]]:
    """Return the stretches, and their parts outside ``BAD_`` spans.

    Parameters
    ----------
    marks : dict
        The annotations of each epoch that has any.
    n_epochs, n_times : int
        The extent of the data.
    sfreq : float
        The sampling rate.
    skip : tuple of str
        Prefixes of the annotations that end a stretch.

    Returns
    -------
    stretches, fit_parts : list of Part
        None is shorter than ``MIN_SAMPLES``.
    """
    unmarked = ~np.isin(np.arange(n_epochs), list(marks))
    stretches = [Part(run, (0, n_times)) for run in true_runs(unmarked)]
    fit_parts = list(stretches)
    for epoch, found in marks.items():
        skipped, bad = [], []
        for onset, duration, text in found:
            text = text.lower()
            end = onset if text.startswith(_JOINS) else onset + duration
            # EEGLAB puts a boundary half way between two samples; it must round up.
            span = int(np.floor(onset * sfreq + 0.51)), int(np.floor(end * sfreq + 0.51))
            if text.startswith(skip):
                skipped.append(span)
            elif text.startswith("bad") and span[1] > span[0]:
                bad.append(span)
        for stretch in _outside((0, n_times), skipped):
            stretches.append(Part((epoch, epoch + 1), stretch))
            # An even offset keeps the finest coefficients the same as in the stretch.
            even = [(start, stop + (stop - stretch[0]) % 2) for start, stop in bad]
            fit_parts += [Part((epoch, epoch + 1), span) for span in _outside(stretch, even)]
    return stretches, fit_parts


def _outside(whole: Span, holes: list[Span]) -> list[Span]:
    """Return what the holes leave of ``whole``; an empty hole still splits it."""
    spans, (position, end) = [], whole
    for start, stop in [*sorted(holes), (end, end)]:
        if min(start, end) - position >= MIN_SAMPLES:
            spans.append((position, min(start, end)))
        position = max(position, stop)
    return spans
