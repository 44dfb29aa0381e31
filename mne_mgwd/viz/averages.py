"""Averages around events, before and after, and of what was removed."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special, stats

from ..engine.locked import Events
from ..engine.model import REPAIRED
from ..numerics.arrays import Floats
from .pairs import Pair

#: Of more events of a type, an even choice is averaged.
_MOST_EVENTS = 2000
_TRIALS_FOR_SPREAD = 50
#: Repaired samples that lie closer than this many seconds are one span.
_JOIN = 0.2


class Average(NamedTuple):
    """One type of event."""

    #: ``(3, n_channels + 1, n_times)``. Before, after and removed, with half the width of their 95%
    #: confidence band. The last channel is the mean of the others.
    mean: Floats
    margin: Floats
    n_events: int
    #: The share of their time in which a channel lost over twice its usual spread.
    repaired: float


def averages(
    pair: Pair, names: list[str], events: Events, kinds: list[str], baseline: slice
) -> list[Average]:
    """Average the channels ``names`` around each of the ``kinds`` of events."""
    first, stop = events.lags[0], events.lags[-1] + 1
    chosen = [p[:: -(-len(p) // _MOST_EVENTS)] for p in (events.places[kind] for kind in kinds)]
    # In the order of time, so that a lazy result denoises each block once.
    trials = sorted((*place, i) for i, places in enumerate(chosen) for place in places.tolist())

    def read(epoch: int, sample: int) -> Floats:
        return pair.read([epoch], names, sample + first, sample + stop)[:, 0]

    some = trials[:: len(trials) // _TRIALS_FOR_SPREAD + 1]
    limit = _repair_limits(np.array([read(epoch, sample) for epoch, sample, _ in some]))
    sums = np.zeros((len(kinds), 2, 3, len(names) + 1, stop - first))
    counts, repaired = np.zeros((2, len(kinds)))
    join = round(_JOIN * pair.old.info["sfreq"]) | 1
    bad_onsets, bad_ends = _bad_spans(pair).T
    for epoch, sample, i in trials:
        before, after = read(epoch, sample)
        is_marked = np.any((bad_onsets < sample + stop) & (bad_ends > sample + first))
        if is_marked or not np.isfinite(after).all():
            continue
        # Where a missing channel was rebuilt, nothing was there to remove.
        before = np.where(np.isfinite(before), before, after)
        x = np.array([before, after, before - after])
        repaired[i] += ndimage.grey_closing(np.any(np.abs(x[2]) > limit, axis=0), join).mean()
        x = np.concatenate([x, x.mean(axis=1, keepdims=True)], axis=1)
        x -= x[..., baseline].mean(axis=2, keepdims=True)
        sums[i] += x, x * x
        counts[i] += 1
    return [_average(*totals) for totals in zip(sums, counts, repaired, strict=True)]


def _bad_spans(pair: Pair) -> Floats:
    """Return the ends, in samples, of the spans of either Raw that `mne.Epochs` would avoid."""
    marks = pair.old.marks[0] + pair.new.marks[0] if pair.old.kind == "raw" else []
    spans = [(m.onset, m.onset + m.duration) for m in marks if m.starts_with("bad")]
    return np.reshape(spans, (-1, 2)) * pair.old.info["sfreq"]


def _repair_limits(trials: Floats) -> Floats:
    """Return the loss that is a repair; none for a channel that is replaced for long."""
    before, after = np.nan_to_num(trials).transpose(1, 2, 0, 3)
    spread = np.median(stats.median_abs_deviation(after, axis=2, scale="normal"), axis=1)
    is_replaced = np.quantile(np.abs(before - after), 0.6, axis=(1, 2)) > spread
    return np.where(is_replaced | (spread == 0), np.inf, REPAIRED * spread)[:, None]


def _average(sums: Floats, n: float, repaired: float) -> Average:
    mean, squares = sums / max(n, 1)
    dof = max(n - 1, 1)
    margin = special.stdtrit(dof, 0.975) * np.sqrt(np.maximum(squares - mean**2, 0) / dof)
    return Average(mean, margin, int(n), repaired / max(n, 1))
