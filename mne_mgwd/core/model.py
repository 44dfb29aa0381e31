"""One group of channels: fit on a sample, then denoise block by block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints, true_runs
from .blocks.filling import fill_gaps
from .blocks.gaps import clear_loud_runs, find_gaps, learn_limits
from .blocks.layout import detrended, rescaled
from .blocks.sample import Sample
from .blocks.source import Block, Source
from .blocks.spans import find_repairs
from .blocks.tally import Decision, Tally
from .noise.background import Background
from .noise.base import NoiseModel, NoModelError
from .noise.white import white_noise
from .note import Note
from .rules.adaptive import AdaptiveRule
from .rules.artifacts import ArtifactRule
from .rules.base import Rule
from .rules.paper import PaperRule
from .settings import MIN_SAMPLES, Settings
from .wavelets.decimated import Band

#: A channel that is measured in less of the sample than this is left as it is.
_LEAST_MEASURED = 0.1
_NO_DATA = "all its channels are flat or without finite data"
#: Each kind of noise: its model, and its rule where the method does not choose that.
_KINDS: dict[str, tuple[Callable[..., NoiseModel], Callable[..., Rule] | None]] = {
    "white": (white_noise, None),
    "artifacts": (Background, ArtifactRule),
}
_METHODS: dict[str, Callable[..., Rule]] = {"adaptive": AdaptiveRule, "paper": PaperRule}
#: A span counts as repaired where a channel loses this many times the background's spread.
_REPAIRED = 2.0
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
    noise_cov : ndarray
        The noise's covariance, for channels divided by ``scale``.
    notes : list of Note
        What the fit found worth saying.
    """

    usable: Bools
    rule: Rule
    scale: Floats
    rank: int
    limits: Floats
    noise_cov: Floats
    notes: list[Note]

    def blocks(self, source: Source) -> Iterator[Block]:
        """Cut ``source`` into the blocks that this model denoises."""
        return source.blocks(self.rule.block_values // len(self.scale), *self.rule.margins())

    def new_tally(self, source: Source) -> Tally:
        """Return an empty tally for ``source``."""
        level = self.rule.n_scales(source.longest)
        return Tally(level, len(self.scale), source.n_epochs, source.n_times)

    def noise_in(self, source: Source, rows: Ints, block: Block, tally: Tally | None) -> Floats:
        """Return what to subtract from ``block.keep``; ``rows`` are the usable channels."""
        x = source.read(np.arange(*block.epochs), rows, *block.read)
        codes = find_gaps(x, self.limits)
        if self.rule.longest_rail and codes.any():
            clear_loud_runs(codes, x, self.rule.longest_rail)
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
        noise = self.rule.noise_in(detrended(x, self.scale), count)[keep]
        if has_gaps:
            noise[codes[..., keep].transpose(2, 0, 1) > 0] = 0
        if tally is not None:
            limit, step = _REPAIRED * np.sqrt(np.diag(self.noise_cov)), self.rule.span_step
            repairs = find_repairs(block, noise, limit, step) if step else []
            tally.add_block(noise, codes[..., keep] if has_gaps else None, repairs)
        return rescaled(noise, self.scale)


def fit_model(
    source: Source,
    channels: Ints,
    settings: Settings,
    noise_cov: Callable[[Ints], Floats] | None,
) -> Model:
    """Fit one group, or raise `NoModelError`.

    Parameters
    ----------
    source : Source
        The data.
    channels : ndarray of int
        The group's rows in it.
    settings : Settings
        The options.
    noise_cov : callable | None
        Returns the covariance of the noise in the given rows. None estimates it.

    Returns
    -------
    model : Model
        The fit.
    """
    pieces = [
        source.read(epochs, channels, start, stop)
        for epochs, start, stop in source.sample_pieces(
            len(channels), *_pieces_wanted(settings, len(channels))
        )
    ]
    limits = learn_limits(pieces)
    gaps = [find_gaps(piece, limits) > 0 for piece in pieces]
    n_measured = np.sum([np.sum(~gap, axis=(0, 2)) for gap in gaps], axis=0)
    usable = n_measured >= max(_LEAST_MEASURED * n_measured.max(), MIN_SAMPLES)
    if not usable.any():
        raise NoModelError(_NO_DATA)
    if not usable.all():
        pieces, gaps = [p[:, usable] for p in pieces], [gap[:, usable] for gap in gaps]
    pieces = _without_gaps(pieces, gaps)

    # A rough scale first, so that squares neither overflow nor underflow.
    size = np.max([np.maximum(p.max(axis=(0, 2)), -p.min(axis=(0, 2))) for p in pieces], axis=0)
    pieces = [detrended(piece, np.where(size > 0, size, 1)) for piece in pieces]
    varies = np.max([np.einsum("tec,tec->c", p, p) / len(p) for p in pieces], axis=0) > 1e-26
    if not varies.any():
        raise NoModelError(_NO_DATA)
    if not varies.all():  # a straight line, such as a sample counter
        usable[usable] = varies
        pieces, size = [np.ascontiguousarray(p[..., varies]) for p in pieces], size[varies]
    sample = Sample.of(pieces)
    scale = size * sample.scale

    known = None if noise_cov is None else noise_cov(channels[usable]) / np.outer(scale, scale)
    make_noise, make_rule = _KINDS[settings.noise]
    noise = make_noise(sample, settings, known)
    rule = (make_rule or _METHODS[settings.method])(sample, settings, noise, source.longest)
    return Model(
        usable, rule, scale, sample.rank, limits[usable], noise.cov, noise.notes + rule.notes
    )


def _pieces_wanted(settings: Settings, n_channels: int) -> tuple[int, int]:
    """Return the length of the sample's pieces, and their least number."""
    length = 8 * 2 ** (settings.level or 0)
    if settings.noise != "artifacts":
        return length, 0
    # Four minutes if they fit in 128 MB, and one minute whatever it takes.
    length = max(length, round(_BACKGROUND_PIECE * settings.sfreq))
    return length, int(np.clip(2**24 // (length * n_channels), 4, 15))


def _without_gaps(pieces: list[Floats], gaps: list[Bools]) -> list[Floats]:
    """Cut the gaps out or, if that leaves only scraps, fill them."""
    whole = []
    for piece, gap in zip(pieces, gaps, strict=True):
        broken = np.asarray(gap.any(axis=1))
        intact = ~broken.any(axis=1)
        if intact.any():
            whole.append(piece if intact.all() else piece[intact])
        for epoch in np.flatnonzero(~intact):
            whole += [
                piece[epoch : epoch + 1, :, start + start % 2 : stop]
                for start, stop in true_runs(~broken[epoch])
                if stop - start >= min(256, max(piece.shape[2] // 4, MIN_SAMPLES + 1))
            ]
    n_measured = sum(np.sum(~gap.all(axis=1)) for gap in gaps) * gaps[0].shape[1]
    if sum(piece.size for piece in whole) >= n_measured / 4:
        return whole
    return [fill_gaps(piece, gap, None) for piece, gap in zip(pieces, gaps, strict=True)]
