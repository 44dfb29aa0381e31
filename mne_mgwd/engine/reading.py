"""Read the sample that a group is fitted on, without its gaps and dead channels."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, mix, rows, true_runs
from ..numerics.covariance import data_subspace
from ..numerics.filling import fill_gaps
from ..numerics.layout import detrended
from ..numerics.threads import in_threads
from .gaps import CLIPPED, find_gaps, learn_limits
from .note import NoModelError
from .sample import Sample
from .settings import MIN_SAMPLES
from .source import Source

#: A channel that is measured in less of the sample than this is left as it is.
_LEAST_MEASURED = 0.1
#: So is one that is clipped in more than this, for its gaps cannot be filled.
_MOST_CLIPPED = 0.2
_NO_DATA = "all its channels are flat, clipped, marked as bad or without finite data"


class Reading(NamedTuple):
    """A sample, which of the channels that were asked for it holds, and what tells their gaps."""

    sample: Sample
    usable: Bools
    limits: Floats

    def without_last(self, n_channels: int) -> tuple["Reading", tuple[Floats, ...]]:
        """Split off the last of the channels that were asked for; return their pieces too.

        Those are in units of the largest scale among the rest.
        """
        sample, n = self.sample, int(self.usable[:-n_channels].sum())
        if not n:
            raise NoModelError(_NO_DATA)
        units = sample.scale[n:] / sample.scale[:n].max()
        rest = tuple(piece[..., n:] * units for piece in sample.pieces if units.size)
        return Reading(sample.only(np.arange(n)), self.usable[:-n_channels], self.limits[:n]), rest


def read_sample(
    source: Source,
    channels: Ints,
    length: int = 0,
    n_pieces: int = 0,
    shortest_drift: int = 0,
    n_threads: int = 1,
) -> Reading:
    """Read ``channels``; ``length`` and ``n_pieces`` are as in `Source.sample_pieces`."""

    def each(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return list(in_threads(work, items, n_threads))

    places = source.sample_pieces(len(channels), length, n_pieces)
    pieces = each(lambda place: source.read_unmarked(place[0], channels, *place[1:]), places)
    limits = learn_limits(pieces)
    codes = each(lambda piece: find_gaps(piece, limits), pieces)
    gaps = [code > 0 for code in codes]
    n_measured = np.sum([_n_false(gap) for gap in gaps], axis=0)
    usable = n_measured >= max(_LEAST_MEASURED * n_measured.max(), MIN_SAMPLES)
    if any(gap.any() for gap in gaps):
        n_clipped = np.sum([np.sum(code == CLIPPED, axis=(0, 2)) for code in codes], axis=0)
        usable &= n_clipped <= _MOST_CLIPPED * (n_measured + n_clipped)
    if not usable.any():
        raise NoModelError(_NO_DATA)
    if not usable.all():
        pieces, gaps = [p[:, usable] for p in pieces], [gap[:, usable] for gap in gaps]
    if (cuts := _between_gaps(gaps)) is None:
        pieces = [fill_gaps(piece, gap, None) for piece, gap in zip(pieces, gaps, strict=True)]
        cuts = [(i, slice(None), slice(None)) for i in range(len(pieces))]
    pieces, levels = [pieces[i][epochs, :, times] for i, epochs, times in cuts], None
    if source.level is not None:
        whole = [source.level(*place) for place in places]
        levels = [whole[i][times, epochs] for i, epochs, times in cuts]

    # A rough scale first, so that squares neither overflow nor underflow.
    peaks = each(lambda p: np.maximum(p.max(axis=(0, 2)), -p.min(axis=(0, 2))), pieces)
    size = np.max(peaks, axis=0)

    def detrend(i: int) -> None:
        # One by one, so that each takes the memory of the one before.
        pieces[i] = detrended(pieces[i], np.where(size > 0, size, 1), shortest_drift)

    each(detrend, range(len(pieces)))
    scatter, varies = np.zeros((len(size), len(size))), np.zeros(len(size), bool)
    parts = in_threads(lambda piece: rows(piece).T @ rows(piece), pieces, n_threads)
    for piece, part in zip(pieces, parts, strict=True):
        scatter += part
        varies |= np.diag(part) / len(piece) > 1e-26
    if not varies.any():
        raise NoModelError(_NO_DATA)
    if not varies.all():  # a straight line, such as a sample counter
        usable[usable] = varies
        pieces = [np.ascontiguousarray(piece[..., varies]) for piece in pieces]
    cov = scatter[np.ix_(varies, varies)] / sum(len(rows(piece)) for piece in pieces)
    scale = np.sqrt(np.diag(cov))
    each(lambda piece: np.divide(piece, scale, out=piece), pieces)
    cov /= np.outer(scale, scale)
    sample = Sample(pieces, size[varies] * scale, cov, data_subspace(cov), levels, n_threads)
    return Reading(sample, usable, limits[usable])


def read_sample_like(other: Sample, source: Source) -> Sample:
    """Return a sample of all channels of ``source``, in the units and subspace of ``other``."""
    sample, usable, _ = read_sample(source, np.arange(len(other.scale)))
    if not usable.all():
        raise NoModelError(
            f"{np.sum(~usable)} of its channels are flat in the recording of the noise; mark them "
            "as bad in the data too"
        )
    to_other = other.projector * (sample.scale / other.scale)
    pieces = [mix(piece, to_other) for piece in sample.pieces]
    return Sample(pieces, other.scale, to_other @ sample.cov @ to_other.T, other.basis)


def _n_false(gap: Bools) -> Ints:
    return np.sum(~gap, axis=(0, 2)) if gap.any() else np.full(gap.shape[1], gap[:, 0].size)


def _between_gaps(gaps: list[Bools]) -> list[tuple[int, slice | Bools, slice]] | None:
    """Return piece, epochs and times of what the gaps leave; None if that is only scraps."""
    cuts: list[tuple[int, slice | Bools, slice]] = []
    n_left = 0
    for i, gap in enumerate(gaps):
        broken, n_times = np.asarray(gap.any(axis=1)), gap.shape[2]
        if (intact := np.asarray(~broken.any(axis=1))).any():
            cuts.append((i, slice(None) if intact.all() else intact, slice(None)))
            n_left += intact.sum() * n_times
        for epoch in np.flatnonzero(~intact):
            for start, stop in true_runs(~broken[epoch]):
                if stop - start >= min(256, max(n_times // 4, MIN_SAMPLES + 1)):
                    cuts.append((i, slice(epoch, epoch + 1), slice(start + start % 2, stop)))
                    n_left += stop - start - start % 2
    return cuts if n_left >= sum(np.sum(~gap.all(axis=1)) for gap in gaps) / 4 else None
