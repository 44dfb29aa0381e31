"""What a kind has learnt about one group, and how a rule runs on its blocks and its stream."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, fits_single_precision, mix, require
from ..numerics.covariance import regression
from ..numerics.head import Head
from ..numerics.layout import detrended
from ..numerics.wavelets import Band
from .gaps import clear_loud_runs, find_gaps
from .rule import LiveNoise, Rule
from .source import Block, Source
from .tally import Decision, Tally, find_repairs

#: Takes a group's newest ``(hop, n_channels)`` and the hop that is due, and cleans the latter.
Stage = Callable[[Floats, Floats], Floats]
#: A span counts as repaired where a channel loses this many times the background's spread.
REPAIRED = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted:
    """What a kind has learnt about one group. Its fields are its saved state."""

    #: The channels of the group that the rest describes.
    usable: Annotated[Bools, "group"]

    @property
    def marked(self) -> Bools:
        """The channels of the group that join ``info["bads"]``."""
        return np.zeros(len(self.usable), bool)

    @property
    def bad(self) -> Bools:
        """Those that are bad throughout."""
        return self.marked

    @property
    def patterns(self) -> Floats:
        """The maps that it always removes, as rows over the usable channels."""
        return np.empty((0, self.usable.sum()))

    @property
    def looks_ahead(self) -> bool:
        """Whether its stage takes a share of a stream's delay."""
        return False

    def stage(self, hop: int, delay: int) -> Stage:
        """Return its stage in a stream, for which the hop that is due is ``delay`` samples old."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Fitted):
    """A `Rule`, and what gives it data as its sample was: scaled, detrended and without gaps."""

    #: Standard deviation of each usable channel. All else is for channels divided by it.
    scale: Annotated[Floats, "channels"]
    #: The number of dimensions that they occupy.
    rank: Annotated[int, "rank"]
    #: What tells their gaps, from `learn_limits`.
    limits: Annotated[Floats, "channels 3 ?"]
    #: Those of them whose positive values must stay positive.
    positive: Annotated[Bools, "channels"]
    #: The covariance of the sample, unless it was too short to have one.
    data_cov: Annotated[Floats, "channels channels"] | None
    #: The group's calm power, from `usual_power`, if the rule follows its level.
    usual: Annotated[Floats, "3 group ?"] | None
    #: What tells the origin of a pattern, for the kinds that ask.
    head: Head | None
    rule: Rule
    #: The map that takes out what the user keeps. The rule neither sees that, nor removes it.
    unkept: Annotated[Floats, "channels channels"] | None

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(1 <= self.rank <= len(self.scale) == self.usable.sum(), "a scale for each channel")
        require(np.all(self.scale > 0), "positive scales")

    @property
    def looks_ahead(self) -> bool:
        """Whether its stage takes a share of a stream's delay."""
        return self.rule.looks_ahead

    @property
    def patterns(self) -> Floats:
        """The maps that it always removes, as rows over the usable channels."""
        fixed = self.rule.fixed_patterns
        return super().patterns if fixed is None else fixed.T * self.scale

    @cached_property
    def _onto_data(self) -> Floats | None:
        """The projector that keeps rounding from adding to the rank; None at full rank."""
        if self.rank == len(self.scale) or self.data_cov is None:
            return None
        basis = np.linalg.eigh(self.data_cov)[1][:, -self.rank :]
        return basis @ basis.T

    def stage(self, hop: int, delay: int) -> Stage:
        """Return its stage in a stream."""
        return _RuleStage(self, self.rule.live(hop, delay))

    def without_kept(self, x: Floats) -> Floats:
        """Take what is kept out of ``x``, which has the scaled channels last."""
        return x if self.unkept is None else mix(x, self.unkept)

    def noise_in(self, source: Source, rows: Ints, block: Block, tally: Tally | None) -> Floats:
        """Return what to subtract from ``block.keep``; ``rows`` are the usable channels."""
        epochs = np.arange(*block.epochs)
        x = original = source.read(epochs, rows, *block.read)
        codes = find_gaps(x, self.limits)
        if self.rule.longest_rail and codes.any():
            clear_loud_runs(codes, x, self.rule.longest_rail)
        for index, gap in source.marks_in(epochs, rows, *block.read):
            codes[index] = np.where(codes[index] > 0, codes[index], gap)
        has_gaps = codes.any()
        measured = np.ones((x.shape[2], len(x)), bool)
        if has_gaps:
            measured[:] = ~codes.all(axis=1).T
            x = self.rule.fill(x / self.scale[:, None], codes > 0) * self.scale[:, None]

        def count(band: Band, decision: Decision) -> None:
            if tally is not None:
                tally.add(block, band, decision, measured)

        keep = slice(block.keep[0] - block.read[0], block.keep[1] - block.read[0])
        level = None if source.level is None else source.level(epochs, *block.read)
        given = detrended(x, self.scale, self.rule.shortest_drift, self.rule.precision)
        if given.dtype != float and not fits_single_precision(given):
            given = detrended(x, self.scale, self.rule.shortest_drift)
        noise = self.without_kept(self.rule.noise_in(self.without_kept(given), count, level)[keep])
        if noise.dtype != float and self._onto_data is not None:
            noise = mix(noise.astype(float), self._onto_data)
        if has_gaps:
            noise[codes[..., keep].transpose(2, 0, 1) > 0] = 0
        if self.positive.any():
            before = original[..., keep].transpose(2, 0, 1) / self.scale
            noise[self.positive & (before > 0) & (noise >= before)] = 0
        if tally is not None:
            limit, step = REPAIRED * np.sqrt(np.diag(self.rule.noise_cov)), self.rule.span_step
            repairs = find_repairs(block, noise, limit, step) if step else []
            tally.add_block(block, noise, codes[..., keep] if has_gaps else None, repairs)
            if tally.segment:
                tally.add_patterns(block, noise, self.rule.fixed_patterns)
        noise = np.multiply(noise.transpose(1, 2, 0), self.scale[:, None], order="C")
        if tally is not None and tally.locked is not None:
            tally.locked.add(block, x[..., keep], noise)
        return noise


class _RuleStage:
    def __init__(self, model: Model, noise_in: LiveNoise) -> None:
        self._model, self._noise_in, self._last = model, noise_in, np.zeros(len(model.scale))
        self._predicted: tuple[bytes, Floats] = b"", np.empty(0)
        self._first = np.full(len(model.scale), np.nan)

    def __call__(self, x: Floats, due: Floats) -> Floats:
        # From each channel's first sample on, so that a late start is no jump.
        if np.isnan(self._first).any():
            for row in x:
                self._first = np.where(np.isnan(self._first) & np.isfinite(row), row, self._first)
        x = (x - self._first) / self._model.scale
        if not np.isfinite(x).all():
            self._fill(x)
        self._last = x[-1]
        unkept = self._model.without_kept
        return due - unkept(self._noise_in(unkept(x))) * self._model.scale

    def _fill(self, x: Floats) -> None:
        """Let a missing channel move as the others predict, or stay if all are missing."""
        for row, before in zip(x, [self._last, *x], strict=False):
            given = np.isfinite(row)
            row[~given] = before[~given] + self._weights(given) @ (row - before)[given]

    def _weights(self, given: Bools) -> Floats:
        cov = self._model.data_cov
        if cov is None or given.all() or not given.any():
            return np.zeros((int(np.sum(~given)), int(given.sum())))
        if self._predicted[0] != given.tobytes():
            self._predicted = given.tobytes(), regression(cov, ~given, given)[:, given]
        return self._predicted[1]
