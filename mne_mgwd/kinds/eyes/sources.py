"""Find the eyes' patterns, as the directions that are loudest while the eyes move.

Moments have weights and sources have shares, so that the result changes smoothly with the data.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...engine.note import NoModelError
from ...engine.sample import Sample
from ...numerics.arrays import Floats, median, rows
from ...numerics.covariance import whiten_within, without_glitches
from ...numerics.frames import slow_level
from ...numerics.head import Head
from ...numerics.lowpass import low_passed
from .clues import (
    by_eog,
    by_place,
    by_shape,
    even_behind,
    eye_leads,
    nearer_to_eog,
    ramp,
    spares_the_back,
)

BY_EOG, BY_SHAPE = "EOG channels", "the shape of blinks"
#: Blinks, looks to the side, and looks up or down.
_MOST_SOURCES = 3
_FEWEST_SECONDS = 4
#: A step spans the rise of a blink, and one cycle of alpha, which cancels in it.
_STEP_SECONDS = 0.1
#: Steps are low-passed at the first, in Hz, and taken so often that their phase does not matter.
_TOP, _RATE = 10.0, 64
#: At this many times its median power, which is three spreads, a moment is half loud.
_LOUD = 20.0
#: The anatomy or the EOG marks the moments for the first turn, and its sources for the next.
_TURNS = 3
#: The share of a turn's likeliest source.
_HINT = (0.0, 0.5)
#: The eyes' share of all that a moment has above the background.
_ALONE = (0.2, 0.6)
#: The eyes stand out of this many seconds around them, which a rhythm does not.
AROUND_SECONDS = 3.0
#: The share of a source's power that does so. Gaussian noise has 0.08.
_SUDDEN = (0.15, 0.4)
#: The span of the steps that stand for slow waves, and so of what a loud moment reaches.
_SLOW_SECONDS = 0.25
#: The share of a source's loud moments in which the EOG is the larger.
_MOSTLY = (0.25, 0.75)
#: The share of each channel's variance that nothing may rely on cancelling.
_RIDGE = 0.01


class Clues(NamedTuple):
    """The ``head``; what gave its places, "" if it has none; and pieces of any EOG channels."""

    head: Head
    placed_by: str
    eog: tuple[Floats, ...]
    #: How far each electrode is in front of the ears; all zero if none is.
    front: Floats


class Sources(NamedTuple):
    """The eyes' sources in one group, the loudest first."""

    #: ``(n_channels, n_sources)``, in the sample's units.
    patterns: Floats
    #: How far each is the eyes', above 0 and up to 1, and the clue that showed it.
    shares: Floats
    went_by: list[str]
    #: The power of its loud moments, spread over all time, in units of its background.
    powers: Floats
    #: The covariance while the eyes are calm, above the slowest scale and in it.
    backgrounds: list[Floats]


def find_sources(sample: Sample, sfreq: float, clues: Clues) -> Sources:
    """Return the eyes' sources, or decline with a `NoModelError`."""
    if (seconds := sample.n_rows / sfreq) < _FEWEST_SECONDS:
        raise NoModelError(f"{seconds:.2g} s is too short to find the eyes")
    if sample.rank < 2:
        raise NoModelError("in one channel, the eyes cannot be told from the brain throughout")
    moments = _Moments(sample, sfreq, clues)
    steps, weights = moments.steps, moments.first_weights()
    n_sources, trust = min(_MOST_SOURCES, sample.rank // 2), 1.0
    for _ in range(_TURNS):
        to_white, from_white = whiten_within(_covariance(steps, 1 - weights), sample.basis)
        loud_cov = (steps.T * weights) @ steps / len(steps)
        powers, axes = np.linalg.eigh(to_white @ loud_cov @ to_white.T)
        powers, axes = powers[::-1][:n_sources], axes[:, ::-1][:, :n_sources]
        patterns, filters = from_white @ axes, axes.T @ to_white
        courses, evidence = steps @ filters.T, moments.evidence(patterns, filters)
        likely, loudness = np.max(list(evidence.values()), axis=0), _loudness(courses)
        # Turns can make much of a faint hint, so the result is no surer than the least of them.
        trust = min(trust, ramp(likely.max(), _HINT))
        # Where all else is loud too, the head moves, and would bend the patterns.
        own = courses**2 @ likely
        rest = np.sum((steps @ to_white.T) ** 2, axis=1) - own
        is_alone = ramp(own / (own + np.maximum(rest - np.median(rest), 0) + 1e-300), _ALONE)
        weights = _weight(np.max(loudness * likely, axis=1)) * is_alone

    # A rhythm or a restless electrode can have the eyes' place, but only blinks have their shape.
    sudden = ramp(np.array([_suddenness(x, moments.rate) for x in loudness.T]), _SUDDEN)
    shares = trust * np.maximum(likely * sudden, evidence.get(BY_SHAPE, 0.0))
    if not (found := np.flatnonzero(shares)).size:
        tried = " and ".join(evidence)
        raise NoModelError(f"no blinks or eye movements were found, going by {tried}")
    went_by = [next(why for why in evidence if evidence[why][i] >= likely[i] / 2) for i in found]
    calm = 1 - ndimage.maximum_filter1d(weights, round(_SLOW_SECONDS * moments.rate) | 1)
    backgrounds = sample.map(lambda x: _covariance(_without_glitches(x), calm), moments.bands())
    return Sources(patterns[:, found], shares[found], went_by, powers[found], backgrounds)


class _Moments:
    """All epochs end to end, one row for each moment. Blinks and looks stand out in its steps."""

    def __init__(self, sample: Sample, sfreq: float, clues: Clues) -> None:
        self._sample, self._sfreq, self._clues = sample, sfreq, clues
        self._stride = max(int(sfreq / _RATE), 1)
        self.rate, self._waves = sfreq / self._stride, self._below(sample.pieces)
        steps = self._steps(self._waves, _STEP_SECONDS)
        self.steps = _without_glitches(steps)
        if clues.eog:
            self._eog = self._steps(self._below(clues.eog), _STEP_SECONDS)
            self._nearer = nearer_to_eog(steps * (sample.scale / sample.scale.max()), self._eog)

    def bands(self) -> tuple[Floats, Floats]:
        """Return what lies above the slowest scale, and what stands for that scale."""
        sample, edge, stride = self._sample, 0.5 ** slow_level(self._sfreq), self._stride
        fast = sample.map(lambda x: x[::stride] - _thinned_below(x, edge, stride), sample.pieces)
        return end_to_end(fast), self._steps(self._waves, _SLOW_SECONDS)

    def first_weights(self) -> Floats:
        """Mark what is loud at the eyes, or anywhere if nothing says where they are."""
        guides = []
        if self._clues.placed_by:
            guides.append(_loudness(self.steps @ eye_leads(self._clues.head)).max(axis=1))
        if self._clues.eog:
            guides.append(_loudness(self._eog).max(axis=1) * self._nearer)
        # A guide holds more of the brain than a source does, so the eyes stand out less in it.
        return _weight(2 * np.max(guides or [_loudness(self.steps).mean(axis=1)], axis=0))

    def evidence(self, patterns: Floats, filters: Floats) -> dict[str, Floats]:
        """Return how far each source is the eyes', by each clue that there is, the surest first."""
        clues, found, scale = self._clues, {}, self._sample.scale
        if clues.eog:
            found[BY_EOG] = np.array([self._by_eog(self.steps @ row) for row in filters])
        if clues.placed_by:
            fits = [
                by_place(x, clues.head) * even_behind(x * scale, clues.front) for x in patterns.T
            ]
            found[clues.placed_by] = np.array(fits)
        if not clues.head.knows_brain:
            shares = np.array([by_shape(x, self.rate) for x in filters @ end_to_end(self._waves).T])
            shares *= spares_the_back(patterns * scale[:, None], clues.front)
            # Blinks have one source, so the shares add up to 1 at most.
            found[BY_SHAPE] = np.diff(np.minimum(np.cumsum(shares), 1), prepend=0)
        return found

    def _by_eog(self, source: Floats) -> float:
        weights = _weight(_loudness(source))
        nearer = ramp(weights @ self._nearer / (weights.sum() + 1e-300), _MOSTLY)
        return float(nearer) * by_eog(source, self._eog, weights)

    def _below(self, pieces: Sequence[Floats]) -> list[Floats]:
        edge = min(2 * _TOP / self._sfreq, 0.9)
        return self._sample.map(lambda x: _thinned_below(x, edge, self._stride), pieces)

    def _steps(self, waves: list[Floats], seconds: float) -> Floats:
        lag = max(round(seconds * self.rate), 1)
        padded = (np.pad(x, [(lag - lag // 2, lag // 2), (0, 0), (0, 0)], "edge") for x in waves)
        return end_to_end([x[lag:] - x[:-lag] for x in padded])


def end_to_end(pieces: Sequence[Floats]) -> Floats:
    """Return all epochs of the ``pieces`` in turn, one row for each moment."""
    return np.concatenate([rows(piece.swapaxes(0, 1)) for piece in pieces])


def _thinned_below(x: Floats, edge: float, stride: int) -> Floats:
    return low_passed(x.copy(), edge)[::stride].copy()


def _without_glitches(x: Floats) -> Floats:
    return without_glitches(x[:, None])[:, 0]


def _covariance(x: Floats, weights: Floats) -> Floats:
    cov = (x.T * weights) @ x / weights.sum()
    return np.asarray(cov + _RIDGE * np.diag(np.diag(cov)))


def _loudness(x: Floats) -> Floats:
    return x**2 / (median(x**2, 0) + 1e-30)


def _weight(loudness: Floats) -> Floats:
    """Return how far each moment is loud. None is wholly, so some weight always stays calm."""
    odds = np.minimum(loudness / _LOUD, 100) ** 3
    return odds / (1 + odds)


def _suddenness(loudness: Floats, rate: float) -> float:
    around = ndimage.median_filter(loudness, round(AROUND_SECONDS * rate) | 1)
    loudness = loudness / np.maximum(around, 1)
    return float(_weight(loudness) @ loudness / (loudness.sum() + 1e-300))
