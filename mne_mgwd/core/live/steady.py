"""The steps that are fixed filters, and need no look ahead: the eyes and sensor noise."""

import numpy as np

from ..arrays import Floats
from ..rules.eyes import DRIFT_SECONDS, GATE_SECONDS, EyeRule, gate
from ..rules.sensor import SensorRule
from ..wavelets.drift import DRIFT_WINDOW
from ..wavelets.frames import slow_level
from .bands import History, split_rows


class _BandFilters:
    """Apply one of ``(n_bands, n_outputs, n_channels)`` to each band of a stream."""

    def __init__(self, filters: Floats, level: int, hop: int, memory: float) -> None:
        length = hop + 2 ** (level + 1)
        octaves = range(level + 2 - len(filters), level + 1)
        self._rows = split_rows(octaves, np.arange(length - hop, length), length)
        self._filters, self._history = (
            np.ascontiguousarray(filters.swapaxes(1, 2)),
            History(length, memory),
        )

    def __call__(self, x: Floats) -> Floats:
        return np.sum(self._rows @ self._history.add(x) @ self._filters, axis=0)


class LiveEyes:
    """`EyeRule` on a stream. Its bands do not touch the eyes, so they go whole without delay."""

    def __init__(self, rule: EyeRule, hop: int) -> None:
        self._rule, self._power = rule, 0.0
        self._sources = _BandFilters(
            rule.filters, slow_level(rule.sfreq), hop, DRIFT_SECONDS * rule.sfreq
        )
        self._decay = np.exp(-np.arange(1, hop + 1) / (2 * GATE_SECONDS * rule.sfreq))

    def noise_in(self, x: Floats) -> Floats:
        """Return the eyes' part of the next ``(hop, n_channels)``."""
        sources = self._sources(x)
        if self._rule.calm is not None:
            steady, every = np.split(sources, 2, axis=1)
            # The gate opens at once and closes slowly. Single samples scatter more than means do.
            now = np.max(every**2 / self._rule.calm, axis=1) / 3
            power = np.maximum(np.maximum.accumulate(now / self._decay), self._power) * self._decay
            self._power, sources = power[-1], steady + gate(power)[:, None] * (every - steady)
        return sources @ self._rule.patterns.T


class LiveSensor:
    """The steady part of `SensorRule` on a stream."""

    def __init__(self, rule: SensorRule, hop: int) -> None:
        level = rule.framing.transform.level
        self.noise_in = _BandFilters(rule.steady_filters(), level, hop, DRIFT_WINDOW / 4 * 2**level)
