"""Subtract an estimate of the eyes' sources at all times."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from scipy import ndimage

from ...engine.rule import Count, LiveNoise, Rule
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...numerics.arrays import Floats, mix, require, rows
from ...numerics.causal import BandFilters
from ...numerics.frames import slow_level
from ...numerics.lowpass import low_passed
from .sources import EyeSources

#: Seconds on either side over which a source's drift is taken, and kept.
_DRIFT_SECONDS = 8.0
#: The spread, in seconds, of the window of a source's local power.
_GATE_SECONDS = 0.1
#: Seconds of a blink with most of its tails, for sure sources of which none goes throughout.
_TAILS = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class EyeRule(Rule):
    """In each band, the filter that passes the eyes whole and the least of everything else."""

    precision: ClassVar[type] = np.float32

    sfreq: float
    patterns: Annotated[Floats, "channels sources"]
    #: The maps to the sources that go throughout, for the fastest band first. If more go while
    #: the eyes are loud, the maps to all of them follow.
    filters: Annotated[Floats, "bands maps channels"]
    #: Where the bands meet, over the Nyquist frequency.
    edges: Annotated[Floats, "edges"]
    #: If some sources go only while they are loud, the median local power of each.
    calm: Annotated[Floats, "sources"] | None = None
    #: Times that power at which the gate starts to open, and is open.
    gate: Annotated[tuple[float, ...], "2"] = (4.0, 12.0)
    #: Whether more than the shape of blinks showed them to be the eyes.
    is_certain: bool

    @classmethod
    def fit(cls, sample: Sample, settings: Settings, found: EyeSources) -> "EyeRule":
        """Make the filters for the sources that were ``found``."""
        patterns, n_steady = found.patterns, found.n_steady
        n_sources = patterns.shape[1]
        n_maps = n_sources if n_steady == n_sources else 2 * n_sources
        filters = np.zeros((len(found.bands), n_maps, len(patterns)))
        for band, maps in zip(found.bands, filters, strict=True):
            maps[:n_steady] = band.filters(patterns[:, :n_steady])
            maps[-n_sources:] = band.filters(patterns)
        rule = cls(
            noise_cov=sample.cov,
            fill_cov=sample.cov,
            notes=found.notes,
            shortest_drift=settings.shortest_drift,
            sfreq=settings.sfreq,
            patterns=patterns,
            filters=filters,
            edges=0.5 ** np.arange(slow_level(settings.sfreq) + 1, dtype=float)[1 - len(filters) :],
            is_certain=found.is_certain,
        )
        if n_steady == n_sources:
            return rule
        pieces = sample.pieces[:: len(sample.pieces) // 8 + 1]
        power = [rows(rule._local_power(rule._sources(x)[..., n_sources:])) for x in pieces]
        return replace(rule, calm=np.median(np.concatenate(power), axis=0))

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        n_maps = self.patterns.shape[1] * (1 if self.calm is None else 2)
        require(n_maps and self.filters.shape[:2] == (len(self.edges) + 1, n_maps), "all filters")
        require(self.sfreq > 0 and np.all((self.edges > 0) & (self.edges < 1)), "edges of bands")

    @property
    def fixed_patterns(self) -> Floats:
        """The eyes' patterns."""
        return self.patterns

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        margin = round((_DRIFT_SECONDS + 1) * self.sfreq)
        return 1, margin, margin

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return its stage, whose bands do not touch the eyes: they go whole without delay."""
        return _LiveEyes(self, hop)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the eyes' part of ``x``."""
        sources = self._sources(x)
        if self.calm is not None:
            steady, every = np.split(sources, 2, axis=2)
            power = np.max(self._local_power(every) / self.calm, axis=2, keepdims=True)
            if self.is_certain and not self.filters[:, : len(self.calm)].any():
                power = ndimage.maximum_filter1d(power, round(_TAILS * self.sfreq) | 1, axis=0)
            if level is not None:
                power = power / level[..., :1] ** 2
            sources = steady + np.interp(power, self.gate, (0, 1)) * (every - steady)
        return mix(sources.astype(x.dtype, copy=False), self.patterns)

    def _local_power(self, sources: Floats) -> Floats:
        return low_passed(sources**2, min(0.3 / _GATE_SECONDS / self.sfreq, 0.5))

    def _sources(self, x: Floats) -> Floats:
        # Each band adds its difference from the faster one. The eyes cancel in that, so the
        # filters between the bands do not touch them.
        changes = np.diff(self.filters, axis=0, prepend=0)
        sources, *rest = (part.copy() for part in np.split(mix(x, rows(changes)), len(changes), 2))
        for edge, change in zip(self.edges, rest, strict=True):
            sources += low_passed(change, edge)
        return sources - self._drift(sources)

    def _drift(self, sources: Floats) -> Floats:
        if len(sources) < self.shortest_drift:
            return np.median(sources, axis=0)
        for _ in range(2):
            sources = ndimage.uniform_filter1d(
                sources, round(_DRIFT_SECONDS * self.sfreq) | 1, axis=0
            )
        return sources


class _LiveEyes:
    def __init__(self, rule: EyeRule, hop: int) -> None:
        self._rule, self._power = rule, 0.0
        memory = _DRIFT_SECONDS * rule.sfreq
        self._sources = BandFilters(rule.filters, slow_level(rule.sfreq), hop, memory)
        self._decay = np.exp(-np.arange(1, hop + 1) / (2 * _GATE_SECONDS * rule.sfreq))

    def __call__(self, x: Floats) -> Floats:
        sources = self._sources(x)
        if self._rule.calm is not None:
            steady, every = np.split(sources, 2, axis=1)
            # The gate opens at once and closes slowly. Single samples scatter more than means do.
            now = np.max(every**2 / self._rule.calm, axis=1) / 3
            power = np.maximum(np.maximum.accumulate(now / self._decay), self._power) * self._decay
            self._power = power[-1]
            sources = steady + np.interp(power, self._rule.gate, (0, 1))[:, None] * (every - steady)
        return sources @ self._rule.patterns.T
