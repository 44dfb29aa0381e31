"""Data of any length, read in bounded parts: a sample to fit on, and blocks to denoise."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .settings import MIN_SAMPLES

Span = tuple[int, int]

#: The usual values in a block, over all channels.
BLOCK_VALUES = 2**20
_SAMPLE_VALUES = 2**22
_SAMPLE_RANGE = (2**16, 2**18)
_SAMPLE_PIECES = 16


class Part(NamedTuple):
    """The same samples of consecutive epochs."""

    epochs: Span
    times: Span


class ChannelMark(NamedTuple):
    """Samples of some channels that are kept out of estimates."""

    rows: list[int]
    times: Span
    #: Their code in ``GAP_KINDS`` if they are left unchanged too, else 0.
    gap: int


class Block(NamedTuple):
    """Samples ``keep`` of some epochs, and the wider span that is read to denoise them."""

    epochs: Span
    keep: Span
    read: Span


@dataclass(frozen=True, eq=False)
class Source:
    """Epochs of equal length; continuous data are one epoch."""

    #: Takes epochs, channels, start and stop, and returns a new contiguous float64 array of shape
    #: ``(n_epochs, n_channels, n_times)``.
    read: Callable[[Ints, Ints, int, int], Floats]
    #: The extent.
    n_epochs: int
    n_times: int
    #: What to denoise, each transformed alone.
    stretches: Sequence[Part]
    #: The parts of the stretches that estimates may use.
    fit_parts: Sequence[Part]
    #: The `ChannelMark` list of each epoch that has any.
    channel_marks: Mapping[int, Sequence[ChannelMark]]
    #: Takes epochs, start and stop, and returns the level of the background there, as `Level.at`
    #: does. None if it is steady.
    level: Callable[[Ints, int, int], Floats] | None = None

    @property
    def longest(self) -> int:
        """Length of the longest stretch."""
        return max(stop - start for _, (start, stop) in self.stretches)

    def marks_in(
        self, epochs: Ints, rows: Ints, start: int, stop: int
    ) -> Iterator[tuple[tuple[int, Bools, slice], int]]:
        """Yield the index of each mark into what `read` gives for these arguments, and its gap."""
        for i, epoch in enumerate(epochs.tolist()):
            for mark in self.channel_marks.get(epoch, ()):
                if mark.times[1] > start and mark.times[0] < stop:
                    times = slice(max(mark.times[0] - start, 0), mark.times[1] - start)
                    yield (i, np.isin(rows, mark.rows), times), mark.gap

    def read_unmarked(self, epochs: Ints, rows: Ints, start: int, stop: int) -> Floats:
        """Read for an estimate: with NaN where a channel is marked."""
        x = self.read(epochs, rows, start, stop)
        for index, _ in self.marks_in(epochs, rows, start, stop):
            x[index] = np.nan
        return x

    def marked(self, more: Mapping[int, Sequence[ChannelMark]]) -> "Source":
        """Return the source with ``more`` marks."""
        own = self.channel_marks
        marks = {e: [*own.get(e, ()), *more.get(e, ())] for e in {*own, *more}}
        return replace(self, channel_marks=marks)

    def split(self, cuts: Sequence[tuple[int, int]]) -> "Source":
        """Return the source with its stretches ended at each epoch and sample of ``cuts``."""
        stretches, fit_parts = list(self.stretches), list(self.fit_parts)
        for cut in cuts:
            stretches, fit_parts = (
                [new for old in parts for new in _cut(old, *cut)]
                for parts in (stretches, fit_parts)
            )
        return replace(self, stretches=stretches, fit_parts=fit_parts)

    def sample_pieces(
        self, n_channels: int, length: int = 0, n_pieces: int = 0
    ) -> list[tuple[Ints, int, int]]:
        """Return epochs, start and stop of all that estimates may use, or of an even sample.

        The sample has pieces of about ``length`` or more, and room for at least ``n_pieces``.
        """
        budget = max(int(np.clip(_SAMPLE_VALUES // n_channels, *_SAMPLE_RANGE)), length * n_pieces)
        pieces = self._pieces(self.n_times)
        if np.sum(pieces[:, 2] - pieces[:, 1]) > budget:
            pieces = self._pieces(max(budget // _SAMPLE_PIECES, length))
            lengths = pieces[:, 2] - pieces[:, 1]
            # Marks along the data choose each piece in proportion to its length. Their
            # golden-ratio offsets avoid a stride that always meets the same condition.
            steps = np.arange(np.ceil(budget * lengths.sum() / np.sum(lengths**2.0)))
            marks = (steps + (steps * 0.618 + 0.5) % 1) * lengths.sum() / len(steps)
            pieces = pieces[np.unique(np.searchsorted(lengths.cumsum(), marks, "right"))]
        return [
            (pieces[(pieces[:, 1] == start) & (pieces[:, 2] == stop), 0], start, stop)
            for start, stop in np.unique(pieces[:, 1:], axis=0).tolist()
        ]

    def blocks(self, size: int, step: int, needed: int, wanted: int) -> Iterator[Block]:
        """Cut the stretches, in order, into blocks of ``size`` samples on a grid of ``step``.

        Their margins are no less than ``needed``, and no more than is ``wanted``.
        """
        length = max(size, 4 * needed)
        margin = -(-max(needed, min(wanted, length // 12)) // step) * step
        for (first_epoch, stop_epoch), (first, last) in self.stretches:
            for start, stop in _divide((first, last), length, step):
                read = max(start - margin, first), min(stop + margin, last)
                # Epochs need no margin, so a batch can be small enough for the cache.
                batch = max(size // 8 // (stop - start), 1)
                for epoch in range(first_epoch, stop_epoch, batch):
                    yield Block((epoch, min(epoch + batch, stop_epoch)), (start, stop), read)

    def _pieces(self, longest: int) -> Ints:
        """Return epoch, start and stop of every piece that estimates may use."""
        return np.array(
            [
                (epoch, *span)
                for epochs, times in self.fit_parts or self.stretches
                for epoch in range(*epochs)
                for span in _divide(times, longest, 2)
            ]
        )


def _cut(part: Part, epoch: int, sample: int) -> list[Part]:
    """Return ``part`` in pieces, if the cut lies well inside it."""
    (first, last), (start, stop) = part
    if not (first <= epoch < last and start + MIN_SAMPLES <= sample <= stop - MIN_SAMPLES):
        return [part]
    halves = (Part((epoch, epoch + 1), times) for times in ((start, sample), (sample, stop)))
    parts = Part((first, epoch), part.times), *halves, Part((epoch + 1, last), part.times)
    return [part for part in parts if part.epochs[0] < part.epochs[1]]


def _divide(span: Span, longest: int, step: int) -> list[Span]:
    """Cut a span into nearly equal parts, at multiples of ``step`` from its start."""
    start, stop = span
    n_parts = -(-(stop - start) // longest)
    cuts = [start + (stop - start) * i // n_parts // step * step for i in range(n_parts)]
    return list(zip(cuts, [*cuts[1:], stop], strict=True))
