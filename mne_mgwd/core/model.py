"""One group of channels: fit on a sample, then denoise block by block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, fits_single_precision, mix
from .blocks.gaps import clear_loud_runs, find_gaps
from .blocks.layout import detrended, rescaled
from .blocks.source import Block, Source
from .blocks.spans import find_repairs
from .blocks.tally import Decision, Tally
from .noise.background import Background
from .noise.eyes import EyeSources
from .noise.recorded import RecordedNoise
from .noise.sensor import SensorNoise
from .noise.white import white_noise
from .note import Note
from .origin.clues import Clues
from .origin.head import Head
from .rules.adaptive import AdaptiveRule
from .rules.artifacts import ArtifactRule
from .rules.base import Rule
from .rules.eyes import EyeRule
from .rules.paper import PaperRule
from .rules.sensor import SensorRule
from .sample.reading import Reading, read_sample, read_sample_like
from .sample.sample import Sample
from .settings import Settings
from .survey.survey import Survey
from .wavelets.decimated import Band

#: Each kind of noise: its model, and its rule where the method does not choose that.
_KINDS: dict[str, tuple[Callable[..., Any], Callable[..., Rule] | None]] = {
    "white": (white_noise, None),
    "sensor": (SensorNoise, SensorRule),
    "recording": (RecordedNoise, None),
    "artifacts": (Background, ArtifactRule),
    "eyes": (EyeSources, EyeRule),
}
_METHODS: dict[str, Callable[..., Rule]] = {"adaptive": AdaptiveRule, "paper": PaperRule}
#: A span counts as repaired where a channel loses this many times the background's spread.
REPAIRED = 2.0
#: The background's pieces, in seconds, must hold its slowest waves.
_BACKGROUND_PIECE = 16


@dataclass(frozen=True, eq=False)
class Model:
    """What was learnt about the channels of a group that hold data.

    Attributes
    ----------
    usable : ndarray of bool, shape (n_channels,)
        The channels that the rest describes.
    rule : Rule
        The fitted method, for channels divided by ``scale``.
    scale : ndarray
        Standard deviation of each usable channel.
    rank : int
        The number of dimensions that they occupy.
    limits : ndarray
        What tells their gaps, from `learn_limits`.
    positive : ndarray of bool
        Those of them whose positive values must stay positive.
    data_cov, noise_cov : ndarray
        The covariance of the sample (None if it is too short to have one) and of the noise,
        for channels divided by ``scale``.
    notes : list of Note
        What the fit found worth saying.
    usual : ndarray | None
        The group's calm power, from `usual_power`, if the model follows its level.
    head : Head | None
        What tells the origin of a pattern, for the kinds that ask.
    """

    usable: Bools
    rule: Rule
    scale: Floats
    rank: int
    limits: Floats
    positive: Bools
    data_cov: Floats | None
    noise_cov: Floats
    notes: list[Note]
    usual: Floats | None = None
    head: Head | None = None

    @property
    def fixed_patterns(self) -> Floats | None:
        """The patterns that are removed, for a rule that has fixed ones."""
        return self.rule.patterns if isinstance(self.rule, EyeRule) else None

    @cached_property
    def _onto_data(self) -> Floats | None:
        """The projector that keeps rounding from adding to the rank; None at full rank."""
        if self.rank == len(self.scale) or self.data_cov is None:
            return None
        basis = np.linalg.eigh(self.data_cov)[1][:, -self.rank :]
        return basis @ basis.T

    def blocks(self, source: Source) -> Iterator[Block]:
        """Cut ``source`` into the blocks that this model denoises."""
        return source.blocks(self.rule.block_values // len(self.scale), *self.rule.margins())

    def new_tally(self, source: Source) -> Tally:
        """Return an empty tally for ``source``."""
        level = self.rule.n_scales(source.longest)
        return Tally(level, len(self.scale), source.n_epochs, source.n_times)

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
        measured = (
            np.transpose(~codes.all(axis=1)) if has_gaps else np.ones((x.shape[2], len(x)), bool)
        )
        if has_gaps:
            x = self.rule.fill(x / self.scale[:, None], codes > 0) * self.scale[:, None]

        def count(band: Band, decision: Decision) -> None:
            if tally is not None:
                tally.add(block, band, decision, measured)

        keep = slice(block.keep[0] - block.read[0], block.keep[1] - block.read[0])
        level = None if source.level is None else source.level(epochs, *block.read)
        given = detrended(x, self.scale, self.rule.shortest_drift, self.rule.precision)
        if given.dtype != float and not fits_single_precision(given):
            given = detrended(x, self.scale, self.rule.shortest_drift)
        noise = self.rule.noise_in(given, count, level)[keep]
        if noise.dtype != float and self._onto_data is not None:
            noise = mix(noise.astype(float), self._onto_data)
        if has_gaps:
            noise[codes[..., keep].transpose(2, 0, 1) > 0] = 0
        if self.positive.any():
            before = original[..., keep].transpose(2, 0, 1) / self.scale
            noise[self.positive & (before > 0) & (noise >= before)] = 0
        if tally is not None:
            limit, step = REPAIRED * np.sqrt(np.diag(self.noise_cov)), self.rule.span_step
            repairs = find_repairs(block, noise, limit, step) if step else []
            tally.add_block(block, noise, codes[..., keep] if has_gaps else None, repairs)
            if tally.segment:
                tally.add_patterns(block, noise, self.fixed_patterns)
        noise = rescaled(noise, self.scale)
        if tally is not None and tally.locked is not None:
            tally.locked.add(block, x[..., keep], noise)
        return noise


class Job(NamedTuple):
    """A model, and the data that it is to denoise: ``rows`` are its usable channels."""

    model: Model
    source: Source
    rows: Ints
    survey: Survey | None

    def blocks(self) -> list[Block]:
        """Return the blocks."""
        return list(self.model.blocks(self.source))

    def noise_in(self, block: Block, tally: Tally | None = None) -> Floats:
        """Return what to subtract from ``block.keep``."""
        return self.model.noise_in(self.source, self.rows, block, tally)


def read_group(source: Source, rows: Ints, settings: Settings) -> Reading:
    """Read the sample that this kind of noise needs, or raise `NoModelError`."""
    wanted = _pieces_wanted(settings, len(rows))
    return read_sample(source, rows, *wanted, settings.shortest_drift, settings.n_threads)


def fit_model(
    reading: Reading,
    settings: Settings,
    given: Floats | Source | Clues | None,
    n_times: int,
    positive: Bools,
) -> Model:
    """Fit one group, or raise `NoModelError`.

    Parameters
    ----------
    reading : Reading
        Its sample.
    settings : Settings
        The options.
    given : ndarray | Source | Clues | None
        For the usable channels: the covariance of their noise, a recording of it, or what tells
        the origin of a pattern.
    n_times : int
        Length of the longest stretch that is transformed at once.
    positive : ndarray of bool
        The channels that measure a positive quantity.

    Returns
    -------
    model : Model
        The fit.
    """
    sample, usable, limits = reading
    make_noise, make_rule = _KINDS[settings.noise]
    noise = make_noise(
        sample, settings, given if isinstance(given, Clues | None) else _in_units_of(sample, given)
    )
    rule = (make_rule or _METHODS[settings.method])(sample, settings, noise, n_times)
    covs, notes = (None if sample.is_short else sample.cov, noise.cov), noise.notes + rule.notes
    return Model(usable, rule, sample.scale, sample.rank, limits, positive[usable], *covs, notes)


def _in_units_of(sample: Sample, given: Floats | Source) -> Floats | Sample:
    """Scale what is known of the noise like the sample, and re-reference it like the data."""
    if isinstance(given, Source):
        return read_sample_like(sample, given)
    return sample.projector @ (given / np.outer(sample.scale, sample.scale)) @ sample.projector.T


def _pieces_wanted(settings: Settings, n_channels: int) -> tuple[int, int]:
    """Return the length of the sample's pieces, and their least number."""
    length = 8 * 2 ** (settings.level or 0)
    if settings.noise not in ("artifacts", "eyes"):
        return length, 0
    # Four minutes if they fit in 128 MB, and one minute whatever it takes.
    length = max(length, round(_BACKGROUND_PIECE * settings.sfreq))
    return length, int(np.clip(2**24 // (length * n_channels), 4, 15))
