"""Whether what was removed averages to a response at some type of event."""

import threading
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Floats, Ints
from .source import Block

#: The chance that removal which is unrelated to the events is named, in one group.
_CHANCE = 0.01
#: The share of the average response that must be gone.
_NOTABLE = 0.1
#: Times the spread of the data at which what was removed is capped for the test.
_CAP = 0.5
#: The mean over the spread of a loss that a third of the trials share, and no others.
_TYPICAL = 0.7


class Events(NamedTuple):
    """For each type, the epoch and sample of its events; and the samples after them to average."""

    places: Mapping[str, Ints]
    lags: Ints


class Response(NamedTuple):
    """A type of event, the share of its average that was removed, and the pattern of that.

    It ``is_typical`` if most trials lost it, and not just a few.
    """

    name: str
    share: float
    pattern: Floats
    is_typical: bool


class LockedSums:
    """Running sums around each type of event."""

    def __init__(self, events: Events, scale: Floats) -> None:
        self._events, self._scale, self._lock = events, scale, threading.Lock()
        shape = len(events.places), len(events.lags)
        # Of the data, of what was removed, and of that capped at the data's size, and squared.
        self._sums, self._counts = np.zeros((4, *shape, len(scale))), np.zeros((*shape, 1))

    def add(self, block: Block, x: Floats, removed: Floats) -> None:
        """Count a block's data and what they lost, both ``(n_epochs, n_channels, n_times)``."""
        (first, last), (start, stop), lags = block.epochs, block.keep, self._events.lags
        for i, places in enumerate(self._events.places.values()):
            epochs, samples = places.T
            near = (epochs >= first) & (epochs < last)
            near &= (samples + lags[-1] >= start) & (samples + lags[0] < stop)
            if not near.any():
                continue
            times = samples[near, None] + lags - start
            index = epochs[near, None] - first, slice(None), np.clip(times, 0, stop - start - 1)
            inside = ((times >= 0) & (times < stop - start))[..., None]
            data, lost = (y[index] * (inside / self._scale) for y in (x, removed))
            # A few large artifacts must not hide what every trial lost.
            capped = np.clip(lost, -_CAP, _CAP)
            with self._lock:
                self._sums[:, i] += [y.sum(axis=0) for y in (data, lost, capped, capped**2)]
                self._counts[i] += inside.sum(axis=0)

    def responses(self) -> Iterator[Response]:
        """Yield the types at which a clear and notable part of the average was removed."""
        for i, name in enumerate(self._events.places):
            if (n := self._counts[i]).min() < 2:
                continue
            data, lost, capped, squares = self._sums[:, i] / n
            effect = np.abs(capped) / np.sqrt(np.maximum(squares - capped**2, 1e-12))
            limit = -special.stdtrit(n - 1, _CHANCE / 2 / self._sums[0].size)
            clear = np.any(effect * np.sqrt(n - 1) > limit, axis=1)
            # Offsets and drift are no response.
            data, lost = (data - np.median(data, axis=0))[clear], lost[clear]
            if (share := np.sum(lost * data) / (np.sum(data**2) + 1e-300)) > _NOTABLE:
                pattern = np.linalg.svd(lost, False)[2][0].copy()
                yield Response(name, min(float(share), 1.0), pattern, bool(effect.max() > _TYPICAL))
