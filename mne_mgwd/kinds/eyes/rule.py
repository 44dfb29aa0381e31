"""Subtract an estimate of the eyes' sources."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from scipy import ndimage

from ...engine.note import Note, counted
from ...engine.rule import Count, LiveNoise, Rule
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...numerics.arrays import Floats, median, mix, require, rows, thinned
from ...numerics.causal import BandFilters
from ...numerics.frames import slow_level
from ...numerics.head import FEWEST_FOR_BRAIN
from ...numerics.lowpass import low_passed
from .clues import ramp
from .sources import AROUND_SECONDS, BY_SHAPE, Sources, end_to_end

#: Seconds on either side over which a source's drift is taken, and kept.
_DRIFT_SECONDS = 8.0
#: The spread, in seconds, of the window of a source's local power.
_GATE_SECONDS = 0.1
#: Seconds of a blink with most of its tails, for sure sources of which none goes throughout.
_TAILS = 0.8
#: Times a source's usual size over which a sample leaves its drift, as a glitch. No blink does.
_GLITCH = (300.0, 600.0)
#: From about this power over its background, a source also goes while the eyes are calm.
_STRONG = 1.1
#: The quantile of a span's power that lasts, which blinks do not raise, and that among the spans.
_LASTS, _RARELY = 0.1, 0.95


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
    def fit(cls, sample: Sample, settings: Settings, found: Sources) -> "EyeRule":
        """Make the filters for the sources that were ``found``."""
        text = f"found {counted(len(found.shares), 'eye source')}"
        text += f", going by {' and '.join(dict.fromkeys(found.went_by))}"
        # A weak source costs as much of the brain as a strong one, and gains little.
        steady = found.shares * (1 - np.exp(-((found.powers / _STRONG) ** 3)))
        if sample.rank + 1 < FEWEST_FOR_BRAIN:
            steady = np.zeros(len(steady))
            text += ". So few channels hardly tell eyes from brain: only large movements go"
        fast, slow = (_filters(found.patterns, found.shares, cov) for cov in found.backgrounds)
        slow_steady = _filters(found.patterns, steady, found.backgrounds[1])
        rule = cls(
            noise_cov=sample.cov,
            fill_cov=sample.cov,
            notes=[Note(text)],
            shortest_drift=settings.shortest_drift,
            sfreq=settings.sfreq,
            patterns=sample.projector @ found.patterns,
            # Calm eyes have nothing fast, so the brain's rhythms pass whole.
            filters=np.array([[*np.zeros(fast.shape), *fast], [*slow_steady, *slow]]),
            edges=np.array([0.5 ** slow_level(settings.sfreq)]),
            is_certain=found.went_by[0] != BY_SHAPE,
        )
        sources = sample.map(rule._sources, sample.pieces)
        power = end_to_end([rule._local_power(x[..., len(steady) :]) for x in sources])
        calm = median(power, 0)
        if not rule.is_certain:
            # Their filters may pass much of the brain, so the gate stays shut for what lasts.
            spans = np.array_split(power, round(len(power) / settings.sfreq / AROUND_SECONDS))
            lasting = [np.quantile(span, _LASTS, axis=0) for span in spans]
            calm = np.maximum(calm, np.quantile(lasting, _RARELY, axis=0))
        # The more doubtful a source is, the louder it must be to open the gate.
        return replace(rule, calm=calm / found.shares)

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
        """Return its stage, whose bands do not touch loud eyes: they go without delay."""
        return _LiveEyes(self, hop)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the eyes' part of ``x``."""
        sources = self._sources(x)
        if self.calm is not None:
            steady, every = np.split(sources, 2, axis=2)
            # A glitch would ring in the local power for seconds.
            most = (_GLITCH[1] * np.sqrt(self.calm)).astype(every.dtype)
            power = self._local_power(np.clip(every, -most, most))
            power = np.max(power / self.calm, axis=2, keepdims=True)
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
        away = sources - median(thinned(sources), 0)
        usual = median(np.abs(thinned(away)), 0) + 1e-20
        sources = sources - away * ramp(np.abs(away) / usual, _GLITCH)
        width = round(_DRIFT_SECONDS * self.sfreq) | 1
        for _ in range(2):
            sources = ndimage.uniform_filter1d(sources, width, axis=0)
        return sources


def _filters(patterns: Floats, shares: Floats, background: Floats) -> Floats:
    """Return the Wiener filters of sources that would each, if alone, pass by their ``shares``.

    At shares of 1, they pass the ``patterns`` whole and the least of the ``background``.
    """
    weights = np.linalg.solve(background, patterns).T
    gram = weights @ patterns
    system = shares[:, None] * gram + np.diag((1 - shares) * np.diag(gram))
    return np.asarray(np.linalg.solve(system, shares[:, None] * weights), float)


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
