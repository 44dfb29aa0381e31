"""Count what a rule decided and removed, block by block."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.arrays import MAX_BINS, Bools, Floats, Ints, true_runs
from ..numerics.wavelets import Band
from .gaps import GAP_KINDS
from .locked import LockedSums
from .patterns import Pattern, merged, patterns_in
from .source import Block

#: Spans that lie closer than this many steps are one: a blink's removal crosses zero.
_JOIN_STEPS = 3


class Repair(NamedTuple):
    """Samples of one epoch, and the channels that lost much in them."""

    epoch: int
    start: int
    stop: int
    channels: Bools
    #: What each channel lost at the loudest moment, and the mean frequency, in cycles per sample.
    peak: Floats
    pace: float
    #: How often that pattern swings to over a quarter of its peak with the other sign.
    swings: int


def find_repairs(block: Block, removed: Floats, limit: Floats, step: int) -> list[Repair]:
    """Return where ``(n_times, n_epochs, n_channels)`` passes each channel's ``limit``."""
    loud = np.zeros((-(-len(removed) // step) * step, *removed.shape[1:]), bool)
    np.greater(np.abs(removed), limit.astype(removed.dtype), out=loud[: len(removed)])
    loud = np.any(loud.reshape(-1, step, *removed.shape[1:]), axis=1)
    (first, last), found = block.keep, []
    for i, marks in enumerate(loud.swapaxes(0, 1)):
        for start, stop in true_runs(marks.any(axis=1)):
            x = removed[start * step : stop * step, i]
            power = np.einsum("tc,tc->t", x, x)
            pace = np.sqrt(np.sum(np.diff(x, axis=0) ** 2) / power.sum()) / (2 * np.pi)
            span = block.epochs[0] + i, first + start * step, min(first + stop * step, last)
            course = x @ (peak := x[power.argmax()].copy())
            swings = int(np.count_nonzero(np.diff(course[np.abs(course) > power.max() / 4] > 0)))
            found.append(Repair(*span, marks[start:stop].any(0), peak, pace, swings))
    return found


def joined(repairs: Iterable[Repair], step: int) -> list[Repair]:
    """Return the repairs in order, with close ones as one."""
    found: list[Repair] = []
    for new in sorted(repairs, key=lambda repair: repair[:2]):
        old = found[-1] if found else None
        if old and old.epoch == new.epoch and new.start <= old.stop + _JOIN_STEPS * step:
            louder = max(old, new, key=lambda repair: repair.peak @ repair.peak)
            channels = old.channels | new.channels
            found[-1] = louder._replace(start=old.start, stop=new.stop, channels=channels)
        else:
            found.append(new)
    return found


@dataclass(frozen=True, eq=False)
class Decision:
    """The outcome for one band. All but ``removed`` are ``(n_coefficients, n_epochs)``."""

    #: ``(n_coefficients, n_epochs, n_channels)``. What to subtract from the coefficients.
    removed: Floats
    #: Share of the directions that were set to zero.
    rejected: Floats
    #: In units of the noise.
    power: Floats
    removed_power: Floats
    #: The statistic over its threshold.
    evidence: Floats


class Tally:
    """What was decided, per scale and bin of time, and per scale and bin of epochs."""

    def __init__(self, n_scales: int, n_channels: int, n_epochs: int, n_times: int) -> None:
        self.n_epochs = n_epochs
        self._sizes = {"time": n_times, "epoch": n_epochs}
        # Per scale and bin: count, sum of rejected, sum of evidence, peak of evidence.
        self._bins = {
            axis: np.zeros((4, n_scales, min(size, MAX_BINS))) for axis, size in self._sizes.items()
        }
        self._power = np.zeros((2, n_scales))
        # What was removed is mapped over the epochs, if there are several.
        axis = "epoch" if n_epochs > 1 else "time"
        self._extent, n_bins = self._sizes[axis], self._bins[axis].shape[2]
        self._removed, self._n_samples = np.zeros((n_bins, n_channels)), np.zeros(n_bins)
        #: Samples left unchanged, per kind of gap and channel.
        self.gap_counts = np.zeros((len(GAP_KINDS), n_channels), int)
        #: Length of each scale in the shortest block, to which the window was cut.
        self.fewest_coefficients = np.full(n_scales, np.iinfo(np.int64).max)
        #: Length of the finest scale in the longest block.
        self.most_coefficients = 0
        #: Where much was removed, in the order in which blocks finish.
        self.repairs: list[Repair] = []
        #: The sums around events, if they are wanted.
        self.locked: LockedSums | None = None
        #: If they are wanted: the samples of a segment, and the patterns that each block lost.
        self.segment = 0
        self._patterns: dict[Block, list[Pattern]] = {}
        self._lock = threading.Lock()

    def add(self, block: Block, band: Band, decision: Decision, measured: np.ndarray) -> None:
        """Count one band. ``measured`` is False, per time and epoch, where nothing was recorded."""
        positions = np.floor(band.positions(len(decision.power)) + 0.5).astype(int)
        first, stop = np.searchsorted(positions + block.read[0], block.keep)
        weight = band.weight * measured[positions[first:stop]]
        values = decision.rejected, decision.evidence, decision.power, decision.removed_power
        weighted = np.array([weight, *(weight * x[first:stop] for x in values)])
        peaks = decision.evidence[first:stop] * (weight > 0)
        places = {"time": positions[first:stop] + block.read[0], "epoch": np.arange(*block.epochs)}
        with self._lock:
            for axis, other in ("time", 1), ("epoch", 0):
                totals = self._bins[axis][:, band.scale]
                bins = places[axis] * totals.shape[1] // self._sizes[axis]
                _sum_into(totals[:3].T, bins, weighted[:3].sum(axis=other + 1).T)
                np.maximum.at(totals[3], bins, peaks.max(axis=other, initial=0))
            self._power[:, band.scale] += weighted[3:].sum(axis=(1, 2))
            n_inner, fewest = band.inner.stop - band.inner.start, self.fewest_coefficients
            fewest[band.scale] = min(fewest[band.scale], n_inner)
            self.most_coefficients = max(self.most_coefficients, n_inner)

    def add_block(
        self, block: Block, noise: Floats, codes: np.ndarray | None, repairs: list[Repair]
    ) -> None:
        """Count a block's removed ``noise``, any gaps from `find_gaps`, and its repairs."""
        kinds = range(1, len(GAP_KINDS) + 1)
        counts = 0 if codes is None else np.array([np.sum(codes == k, axis=(0, 2)) for k in kinds])
        bins = self._sample_bins(block, len(self._removed)).ravel()
        squares = np.einsum("tec,tec->ec" if self.n_epochs > 1 else "tec,tec->tc", noise, noise)
        with self._lock:
            self.gap_counts += counts
            self.repairs += repairs
            _sum_into(self._removed, bins, squares)
            _sum_into(self._n_samples, bins, np.full(len(bins), noise[..., 0].size / len(bins)))

    def add_patterns(self, block: Block, noise: Floats, known: Floats | None) -> None:
        """Note the patterns of a block's removed ``noise``; the rule may have ``known`` ones."""
        bins = np.broadcast_to(self._sample_bins(block, self._n_pattern_bins), noise.shape[:2])
        self._patterns[block] = patterns_in(noise, bins, self.segment, known)

    @property
    def _n_pattern_bins(self) -> int:
        n_places = self._extent if self.n_epochs > 1 else max(self._extent // self.segment, 1)
        return min(n_places, MAX_BINS)

    def patterns(self, are_known: bool) -> list[tuple[Floats, Floats, Floats]]:
        """Return each main pattern's direction, mean square by bin, and mean square by band."""
        every = [pattern for block in sorted(self._patterns) for pattern in self._patterns[block]]
        n_samples, n_bins = self._n_samples.sum(), self._n_pattern_bins if every else 0
        return [
            (
                p.direction,
                np.bincount(p.bins, p.energy, n_bins) * n_bins / n_samples,
                p.spectrum / n_samples,
            )
            for p in (merged(every, 0.9999) if are_known else merged(every))
            if p.total > 1e-9 * n_samples
        ]

    def _sample_bins(self, block: Block, n_bins: int) -> Ints:
        """Return the bin of each sample that a block keeps, to broadcast over time and epoch."""
        if self.n_epochs > 1:
            return np.arange(*block.epochs)[None] * n_bins // self._extent
        return np.arange(*block.keep)[:, None] * n_bins // self._extent

    @property
    def removed_map(self) -> Floats:
        """Power of what was removed over the sample's, per channel and bin; NaN where empty."""
        return self._removed.T / np.where(self._n_samples > 0, self._n_samples, np.nan)

    @property
    def removed_by_channel(self) -> Floats:
        """Variance of what was removed over that of the sample, per channel."""
        # A glitch that the sample missed can outweigh it.
        return np.minimum(self._removed.sum(axis=0) / self._n_samples.sum(), 1)

    def repaired_share(self, step: int) -> float:
        """Return the share of the counted samples that lie in a repaired span."""
        n_repaired = sum(repair.stop - repair.start for repair in joined(self.repairs, step))
        return n_repaired / self._n_samples.sum()

    @property
    def removed_variance(self) -> float:
        """The mean of `removed_by_channel`."""
        return float(self.removed_by_channel.mean())

    @property
    def rejected_fraction(self) -> Floats:
        """Share of the coefficients set to zero, per scale."""
        count, rejected = self._bins["time"][:2].sum(axis=2)
        return rejected / np.maximum(count, 1e-300)

    @property
    def removed_power(self) -> Floats:
        """Power of what was removed over that of the input, per scale."""
        return self._power[1] / np.maximum(self._power[0], 1e-300)

    def maps(self, axis: str) -> Floats:
        """Return share rejected, mean and peak evidence per scale and bin; NaN where empty."""
        count, rejected, evidence, peak = self._bins[axis]
        count = np.where(count > 0, count, np.nan)
        return np.array([rejected / count, evidence / count, peak + 0 * count])


def _sum_into(totals: Floats, bins: Ints, values: Floats) -> None:
    """Add the rows of ``values`` to those of ``totals`` that their ``bins`` name."""
    n = len(bins)
    totals += sparse.csr_array((np.ones(n), (bins, np.arange(n))), (len(totals), n)) @ values
