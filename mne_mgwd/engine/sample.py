"""The bounded, cleaned sample that a kind is fitted on, and frames from all over it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from ..numerics.arrays import Floats, Ints, fits_single_precision, rows
from ..numerics.covariance import data_subspace
from ..numerics.frames import OVERLAP, Framing, Scale, slow_level
from ..numerics.spectrum import Spectrum, read_spectrum
from ..numerics.threads import in_threads
from ..numerics.wavelets import THREE_SHIFTS, Band, Transform, deepest_level
from .settings import MAX_CHANNELS, Settings

#: The share of a tie that a computed channel has at least.
_CARRIES = 0.2
_MOST_ROWS = 2**14
_MOST_ROWS_PER_FRAME = 48


@dataclass(frozen=True, eq=False)
class Sample:
    """Detrended pieces without gaps, each channel at unit variance."""

    #: ``(n_times, n_epochs, n_channels)``. The data.
    pieces: Sequence[Floats]
    #: ``(n_channels,)``. What each channel was divided by, in the data's units.
    scale: Floats
    #: ``(n_channels, n_channels)``. Covariance of the pieces.
    cov: Floats
    #: ``(n_channels, rank)``. The space that they occupy.
    basis: Floats
    #: The level of the background in each piece, if it is not steady.
    levels: Sequence[Floats] | None = None
    n_threads: int = 1

    def map(self, work: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        """Return the result of each task, on the threads of the fit."""
        return list(in_threads(work, tasks, self.n_threads))

    def only(self, channels: Ints) -> "Sample":
        """Return the sample of some channels."""
        pieces = [np.take(piece, channels, axis=2) for piece in self.pieces]
        cov, scale = self.cov[np.ix_(channels, channels)], self.scale[channels]
        return replace(self, pieces=pieces, scale=scale, cov=cov, basis=data_subspace(cov))

    def segments(self, size: int, most_channels: int = MAX_CHANNELS) -> Floats:
        """Return ``(n_segments, n_channels, size)`` from all over it, in single precision."""
        stride = -(-len(self.scale) // most_channels)
        cuts = [piece[: len(piece) // size * size, :, ::stride] for piece in self.pieces]
        parts = [cut.swapaxes(0, 1).reshape(-1, size, cut.shape[2]) for cut in cuts]
        return np.concatenate(parts, dtype="f4").swapaxes(1, 2)

    @property
    def rank(self) -> int:
        """Number of dimensions that the data occupy."""
        return self.basis.shape[1]

    @property
    def n_rows(self) -> int:
        """Number of samples, over all epochs."""
        return sum(len(piece) * piece.shape[1] for piece in self.pieces)

    @property
    def is_short(self) -> bool:
        """Whether the rank is set by the number of samples, not by the channels."""
        n_free = sum((len(p) - 2) * p.shape[1] for p in self.pieces)
        return n_free <= self.rank < len(self.scale)

    @property
    def typical_length(self) -> int:
        """Length of the piece that holds the median sample."""
        pieces = sorted(self.pieces, key=len)
        held = np.cumsum([len(rows(piece)) for piece in pieces])
        return len(pieces[np.searchsorted(held, held[-1] / 2)])

    @cached_property
    def projector(self) -> Floats:
        """The map onto `basis` that is orthogonal in the data's units, as a reference is."""
        if self.is_short:
            return np.eye(len(self.scale))
        ties = linalg.null_space(np.linalg.qr(self.basis)[0].T)
        spread = ties * (self.scale.min() / self.scale[:, None]) ** 2
        return np.eye(len(ties)) - spread @ np.linalg.pinv(ties.T @ spread) @ ties.T

    def measured(self) -> tuple["Sample", Ints, Floats]:
        """Leave out the channels that were computed from others, as by interpolation.

        Such a channel carries much of one tie, while a reference or a projector spreads over all.
        Return the sample of the rest, where those are, and the map from them to all.
        """
        n, in_units = len(self.scale), self.basis * (self.scale / self.scale.max())[:, None]
        kept, ties = np.arange(n), linalg.null_space(np.linalg.qr(in_units)[0].T)
        if ties.size and not self.is_short:
            triangle, order = linalg.qr(ties.T, mode="r", pivoting=True)
            kept = np.setdiff1d(kept, order[: ties.shape[1]][np.diag(triangle) ** 2 > _CARRIES])
        if len(kept) == n:
            return self, kept, np.eye(n)
        return self.only(kept), kept, self.basis @ np.linalg.pinv(self.basis[kept])

    @cached_property
    def spectrum(self) -> Spectrum:
        """What the spectrum says about filters, lines and the noise floor."""
        return read_spectrum(self.pieces)

    def details_by_scale(self, transform: Transform) -> list[Floats]:
        """Return all of `details` for each scale."""
        found = [[np.empty((0, len(self.scale)))] for _ in range(transform.level)]
        for band, coefficients in self.details(transform):
            found[band.scale].append(coefficients)
        return [np.concatenate(scale) for scale in found]

    def details(self, transform: Transform) -> Iterator[tuple[Band, Floats]]:
        """Yield each band of each piece with its coefficients, ends equalised, one a row."""
        for piece in self.pieces:
            for band, details in transform.analyse(piece):
                yield band, rows(band.equalise(details)[band.inner])


def sample_frames(sample: Sample, settings: Settings) -> tuple[Framing, list[Floats]]:
    """Choose the frames, and return some of each scale as ``(n_frames, n_rows, n_channels)``."""
    level = settings.level - 1 if settings.level else slow_level(settings.sfreq)
    level = max(min(level, deepest_level(sample.typical_length)), 1)
    transform = Transform(settings.wavelet, level, THREE_SHIFTS, approximation=True)
    hop = 2**level * max((settings.window or 0) // OVERLAP, 1)
    framing = Framing(transform, hop, settings.sfreq, settings.shortest_drift)
    n_frames = sample.n_rows // framing.hop
    precision = np.float32 if all(map(fits_single_precision, sample.pieces)) else float

    def frames_of(i: int) -> list[Floats]:
        level = None if sample.levels is None else sample.levels[i]
        scales = framing.analyse(sample.pieces[i].astype(precision), level)
        return [_some_frames(scale, n_frames) for scale in scales]

    found = sample.map(frames_of, range(len(sample.pieces)))
    return framing, [np.concatenate(scale) for scale in zip(*found, strict=True)]


def _some_frames(scale: Scale, n_in_sample: int) -> Floats:
    """Return this piece's share of the frames, each thinned to a bounded number of rows."""
    taper, (first, stop, _) = scale.taper, scale.tested.indices(scale.values.shape[1])
    within = np.unique(np.linspace(0, len(taper) - 1, _MOST_ROWS_PER_FRAME).round().astype(int))
    taper = (taper[within] / np.linalg.norm(taper[within])).astype(scale.values.dtype)
    stride = scale.hop * -(-n_in_sample * len(within) // _MOST_ROWS)
    # A short stretch lends its one frame the mirrored rows beyond its ends.
    room = max(stop - first - OVERLAP * scale.hop, 0)
    lowest = min(first, (first + stop - OVERLAP * scale.hop) // 2)
    starts = np.arange(0, len(scale.values) * (room + 1), stride or 1)
    index = np.clip(lowest + starts[:, None] % (room + 1) + within, 0, scale.values.shape[1] - 1)
    return scale.values[starts[:, None] // (room + 1), index] * taper[:, None]
