"""Averages around events, before and after, and of what was removed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special, stats

from ..engine.locked import Events
from ..engine.model import REPAIRED
from ..numerics.arrays import Floats, Ints
from ..recording.recording import Recording

#: Of more events of a type, an even choice is averaged.
_MOST_EVENTS = 2000
_TRIALS_FOR_SPREAD = 50
#: Repaired samples that lie closer than this many seconds are one span.
_JOIN = 0.2


@dataclass(frozen=True, eq=False)
class Average:
    """One type of event."""

    #: ``(3, n_channels + 1, n_times)``. Before, after and removed, with half the width of their 95%
    #: confidence band. The last channel is the mean of the others.
    mean: Floats
    margin: Floats
    #: How many were averaged.
    n_events: int
    #: The share of their time in which a channel lost over twice its usual spread.
    repaired: float


def averages(
    old: Recording,
    new: Recording,
    names: list[str],
    events: Events,
    kinds: Sequence[str],
    baseline: slice,
) -> list[Average]:
    """Average the channels ``names`` around each of the ``kinds`` of events."""
    (first, last), rows = events.lags[[0, -1]], [r.rows(names) for r in (old, new)]
    chosen = [p[:: -(-len(p) // _MOST_EVENTS)] for p in (events.places[kind] for kind in kinds)]
    # In the order of time, so that a lazy result denoises each block once.
    trials = sorted((*place, i) for i, places in enumerate(chosen) for place in places.tolist())

    def read(epoch: int, sample: int) -> Floats:
        at: Ints = np.array([epoch])
        return np.array(
            [
                r.source.read(at, own, sample + first, sample + last + 1)[0]
                for r, own in zip((old, new), rows, strict=True)
            ]
        )

    limit = _repair_limits(
        np.array([read(*trial[:2]) for trial in trials[:: len(trials) // _TRIALS_FOR_SPREAD + 1]])
    )
    sums = np.zeros((len(kinds), 2, 3, len(names) + 1, last + 1 - first))
    counts, repaired, join = (
        np.zeros(len(kinds)),
        np.zeros(len(kinds)),
        round(_JOIN * old.info["sfreq"]) | 1,
    )
    for epoch, sample, i in trials:
        if not np.isfinite(x := read(epoch, sample))[1].all():
            continue
        # Where a missing channel was rebuilt, nothing was there to remove.
        x = np.array([before := np.where(np.isfinite(x[0]), x[0], x[1]), x[1], before - x[1]])
        repaired[i] += ndimage.grey_closing(np.any(np.abs(x[2]) > limit, axis=0), join).mean()
        x = np.concatenate([x, x.mean(axis=1, keepdims=True)], axis=1)
        x -= x[..., baseline].mean(axis=2, keepdims=True)
        sums[i, 0] += x
        sums[i, 1] += x * x
        counts[i] += 1
    return [_average(*totals) for totals in zip(sums, counts, repaired, strict=True)]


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
