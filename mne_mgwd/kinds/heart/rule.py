"""Subtract the mean beat, cut to the heart's three patterns, wherever the heart beats."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import signal

from ...engine.note import NoModelError
from ...engine.rule import Count, Rule
from ...engine.sample import Sample
from ...numerics.arrays import Floats, mix, require
from ...numerics.covariance import whiten_within
from ...numerics.head import BRAIN, Head, origin_of
from .beats import LONGEST, QRS_SECONDS, RIDGE, Pulse, around

#: Seen from the head, the heart is one dipole that turns.
_MOST_PATTERNS = 3
#: The shares of the usual interval that a beat spans before and after its peak.
_BEFORE, _AFTER = 0.3, 0.6
#: A pattern of the mean QRS complex has this many times the power that chance gives.
_BEYOND_CHANCE = 4.0
#: Four intervals of a heart vary by more than these seconds, as a clock's do not.
_CLOCK = 0.004
#: One differs from the last by less than this share, as periodic discharges seldom do.
_UNEVEN = 0.12
#: The seconds that a QRS complex is wide at half its height, at most.
_WIDEST = 0.06
#: A heart's map can fit a source in the brain. Then it must be this narrow, and the next 0.12 s,
#: in which a spike has its wave and the heart is still, have under this share of the power.
_NARROW, _AFTER_WAVE = 0.04, 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class HeartRule(Rule):
    """The mean beat, and what finds the beats in other data."""

    patterns: Annotated[Floats, "channels patterns"]
    courses: Annotated[Floats, "lags patterns"]
    #: Where the peak is among the lags.
    n_before: int
    #: The weights of the channels whose sharpened sum is 1 at a beat; zero if they show none.
    detector: Annotated[Floats, "channels"]
    #: The ECG channel that is used if the data have it, and the height of its sharpened beats.
    ecg: str
    ecg_height: float

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.n_before == _n_before(len(self.courses)), "the place of the peak")

    def margins(self) -> tuple[int, int, int]:
        """Return the grid that blocks start on, and the margin that they need and can use."""
        return 1, len(self.courses), len(self.courses)

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the heart's field. In place of a level, it gets 1 at each beat and else 0."""
        assert level is not None
        courses = np.zeros((len(x) + len(self.courses), x.shape[1], self.courses.shape[1]))
        for time, epoch in zip(*np.nonzero(level[..., 0]), strict=True):
            courses[time : time + len(self.courses), epoch] += self.courses
        return mix(courses[self.n_before :][: len(x)], self.patterns)


def _n_before(n_lags: int) -> int:
    return round(n_lags * _BEFORE / (_BEFORE + _AFTER))


def mean_beat(sample: Sample, pulse: Pulse, sfreq: float) -> tuple[Floats, Floats, int]:
    """Return the patterns, their courses and the place of the peak; or raise `NoModelError`."""
    n_lags = round((_BEFORE + _AFTER) * min(pulse.interval, LONGEST) * sfreq)
    lags = np.arange(n_lags) - _n_before(n_lags)
    if len(found := list(around(sample.pieces, pulse, lags))) < 8:
        raise NoModelError("too few whole heartbeats were found; pass longer data")
    beats = np.array(found, "f4")
    beats -= beats.mean(axis=1, keepdims=True)
    power = np.einsum("blc,blc->b", beats, beats)
    weights = 1 / np.maximum(power, np.median(power))
    weights /= weights.sum()
    mean = signal.detrend(np.tensordot(weights, beats, 1).astype(float), axis=0)
    # With alternating signs the heart cancels, and what is left is the error of the mean.
    error = np.tensordot(weights * np.resize(np.array([1, -1], "f4"), len(beats)), beats, 1)
    stride = n_lags // 32 + 1
    rest = (beats[:, ::stride] - mean[::stride]) * np.sqrt(weights)[:, None, None]
    cov = np.tensordot(rest, rest, ((0, 1), (0, 1)))
    to_white, from_white = whiten_within(cov + RIDGE * np.diag(np.diag(cov)), sample.basis)

    is_qrs = np.abs(lags) <= QRS_SECONDS * sfreq
    qrs, chance = (signal.detrend(x[is_qrs], axis=0) @ to_white.T for x in (mean, error))
    _, sizes, axes = np.linalg.svd(qrs, full_matrices=False)
    shares = 1 - _BEYOND_CHANCE * np.linalg.norm(chance, 2) ** 2 / (sizes**2 + 1e-300)
    if not (is_clear := shares[:_MOST_PATTERNS] > 0).any():
        raise NoModelError("the heartbeat does not show in these channels")
    axes = axes[:_MOST_PATTERNS][is_clear]
    courses = mean @ (axes @ to_white).T * signal.windows.tukey(n_lags, 0.15)[:, None]
    return from_white @ axes.T, courses, _n_before(n_lags)


def why_no_heart(pulse: Pulse, beat: Floats, head: Head, sfreq: float) -> str:
    """Return what shows a pulse with that mean ``beat`` to be something else, or ""."""
    runs = np.convolve(pulse.intervals, np.ones(4), "valid")
    if np.median(np.abs(runs - np.median(runs))) < max(_CLOCK, 0.6 / sfreq):
        return "is as even as a clock, like a stimulus"
    peak, reach = _n_before(len(beat)), round(QRS_SECONDS * sfreq)
    first = max(peak - reach, 0)
    near = beat[first : peak + reach + 1]
    pattern = np.linalg.svd(signal.detrend(near, axis=0), full_matrices=False)[2][0].copy()
    course = np.abs(beat @ pattern - np.median(beat @ pattern))
    top = first + np.argmax(course[first:][: len(near)])
    is_low, after = course < course[top] / 2, course[top + reach :][: len(near)]
    width = np.argmax(is_low[top:]) + np.argmax(is_low[top::-1]) - 1
    is_uneven = np.median(np.abs(np.diff(pulse.intervals))) > _UNEVEN * pulse.interval
    is_followed = after @ after > _AFTER_WAVE * (course @ course)
    is_doubtful = origin_of(pattern, head) == BRAIN and (width > _NARROW * sfreq or is_followed)
    if width > _WIDEST * sfreq or is_uneven or is_doubtful:
        return "may be the brain's, like periodic discharges"
    return ""
