"""Run the steps of a fit on a stream, on a grid of hops, so that chunk sizes do not matter."""

from collections.abc import Collection, Sequence

import numpy as np

from ..numerics.arrays import Floats, Ints
from .guard import Guard
from .model import Fitted, Model, Stage

#: The groups of one step: the rows of each, and its model.
Step = Sequence[tuple[Ints, Fitted]]
#: The shortest and the longest hop, in seconds. Shorter ones cost more than they bring.
_HOPS = (0.03, 0.125)
#: Timestamps that skip this many seconds start a stream anew, and its filter too.
GAP_SECONDS = 0.5


class Delay:
    """Rows that come out ``n`` later. Before the first, that one stands in."""

    def __init__(self, n: int) -> None:
        self.n, self._waiting = n, np.empty(0)

    def __call__(self, x: Floats) -> Floats:
        """Take rows, and return as many."""
        if not self.n:
            return x
        waiting = self._waiting if self._waiting.size else np.repeat(x[:1], self.n, axis=0)
        both = np.concatenate([waiting, x])
        self._waiting = both[len(x) :]
        return both[: len(x)]


def least_delay(steps: Sequence[Step], sfreq: float) -> int:
    """Return the samples that a hop needs to fill, and each search for artifacts to fade."""
    return max(round(_HOPS[0] * sfreq), 1) * (1 + sum(map(_looks_ahead, steps))) - 1


def first_models(steps: Sequence[Step]) -> list[tuple[Ints, Model]]:
    """Return, for each group of channels, the first model that knows their covariance."""
    found: list[tuple[Ints, Model]] = []
    for rows, model in (group for step in steps for group in step):
        is_new = not any(np.isin(rows, others).any() for others, _ in found)
        if isinstance(model, Model) and model.data_cov is not None and is_new:
            found.append((rows, model))
    return found


def _looks_ahead(step: Step) -> bool:
    return any(model.looks_ahead for _, model in step)


class Chain:
    """Takes and returns ``(n_times, n_channels)``, ``n_delay`` samples late.

    The ``watched`` channels can fail, and get a stand-in.
    """

    def __init__(
        self, steps: Sequence[Step], sfreq: float, n_delay: int, watched: Collection[int]
    ) -> None:
        n_ahead = sum(map(_looks_ahead, steps))
        shortest, longest = (max(round(seconds * sfreq), 1) for seconds in _HOPS)
        self._hop = int(np.clip(n_delay // (3 * (1 + n_ahead)), shortest, longest))
        ahead = (n_delay - self._hop + 1) // max(n_ahead, 1)
        self._steps = [(step, Delay(ahead if _looks_ahead(step) else 0)) for step in steps]
        self._stages: dict[tuple[int, int], Stage] = {}
        self._guards = [
            (rows, Guard(model, np.isin(rows, list(watched)), self._hop / sfreq))
            for rows, model in (first_models(steps) if watched else ())
        ]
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

    @property
    def failed(self) -> list[int]:
        """The channels that have a stand-in now."""
        return [row for rows, guard in self._guards for row in rows[guard.failed].tolist()]

    def _denoised(self, x: Floats) -> Floats:
        x, is_off = x.copy(), np.zeros(x.shape[1], bool)
        for rows, guard in self._guards:
            x[:, rows], is_off[rows] = guard(x[:, rows]), guard.is_off
            if guard.has_jumped:
                self._stages.clear()
        for i, (step, delay) in enumerate(self._steps):
            late = delay(x).copy()
            for j, (rows, model) in enumerate(step):
                # The data pass, so that no stage learns from them.
                if is_off[rows].any():
                    continue
                if (i, j) not in self._stages:
                    self._stages[i, j] = model.stage(self._hop, delay.n)
                late[:, rows] = self._stages[i, j](x[:, rows], late[:, rows])
            x = late
        return x
