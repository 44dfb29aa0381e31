"""Run the steps of a fit on a stream, on a grid of hops, so that chunk sizes do not matter."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats, Ints
from .model import Fitted

#: The groups of one step: the rows of each, and its model.
Step = Sequence[tuple[Ints, Fitted]]
#: The shortest and the longest hop, in seconds. Shorter ones cost more than they bring.
_HOPS = (0.03, 0.125)


class Delay:
    """Rows that come out ``n`` later. Before the first, that one stands in."""

    def __init__(self, n: int) -> None:
        self._n, self._waiting = n, np.empty(0)

    def __call__(self, x: Floats) -> Floats:
        """Take rows, and return as many."""
        if not self._n:
            return x
        both = np.concatenate(
            [self._waiting if self._waiting.size else np.repeat(x[:1], self._n, 0), x]
        )
        self._waiting = both[len(x) :]
        return both[: len(x)]


def least_delay(steps: Sequence[Step], sfreq: float) -> int:
    """Return the samples that a hop needs to fill, and each search for artifacts to fade."""
    return max(round(_HOPS[0] * sfreq), 1) * (1 + sum(map(_looks_ahead, steps))) - 1


def _looks_ahead(step: Step) -> bool:
    return any(model.looks_ahead for _, model in step)


class Chain:
    """Takes and returns ``(n_times, n_channels)``, ``n_delay`` samples late."""

    def __init__(self, steps: Sequence[Step], sfreq: float, n_delay: int) -> None:
        n_ahead = sum(map(_looks_ahead, steps))
        shortest, longest = (max(round(seconds * sfreq), 1) for seconds in _HOPS)
        self._hop = int(np.clip(n_delay // (3 * (1 + n_ahead)), shortest, longest))
        ahead = (n_delay - self._hop + 1) // max(n_ahead, 1)
        self._steps = []
        for step in steps:
            delay = ahead * _looks_ahead(step)
            stages = [(rows, model.stage(self._hop, delay)) for rows, model in step]
            self._steps.append((Delay(delay), stages))
        self._n_late = n_delay - ahead * n_ahead
        self._pending = self._done = np.empty(0)

    def push(self, x: Floats) -> Floats:
        """Take any number of samples, and return as many."""
        if self._pending.ndim == 1:
            self._pending, self._done = x[:0], np.repeat(x[:1], self._n_late, axis=0)
        pending = np.concatenate([self._pending, x])
        n_whole = len(pending) // self._hop * self._hop
        hops = (self._denoised(pending[i : i + self._hop]) for i in range(0, n_whole, self._hop))
        done = np.concatenate([self._done, *hops])
        self._pending, self._done = pending[n_whole:], done[len(x) :]
        return done[: len(x)]

    def _denoised(self, x: Floats) -> Floats:
        for delay, stages in self._steps:
            late = delay(x).copy()
            for rows, stage in stages:
                late[:, rows] = stage(x[:, rows], late[:, rows])
            x = late
        return x
