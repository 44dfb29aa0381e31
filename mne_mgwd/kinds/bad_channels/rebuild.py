"""Decide what stands in for each bad channel, and put it there block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np

from ...engine.cells import Cells
from ...engine.model import Fitted, Stage
from ...engine.note import NoModelError, Note
from ...engine.source import BLOCK_VALUES, Block
from ...engine.survey import Survey
from ...engine.ties import is_average
from ...numerics.arrays import Bools, Codes, Floats, Ints, require
from ...numerics.covariance import regression
from .verdicts import CAUSES, Waves, clipped_covariance

#: With more than this share bad, the rest are no standard to judge by.
_MOST_BAD = 1 / 3
#: The seconds, and the share of the data, in which a channel must be sound to be learnt from.
_SOUND_SECONDS, _SOUND_SHARE = 20.0, 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Rebuilder(Fitted):
    """What was learnt about the bad channels of one group."""

    #: The map of `Waves.free_reference`, and the covariance after it while all are sound.
    reference: Annotated[Floats, "group group"]
    cov: Annotated[Floats, "group group"]
    #: The cause for each channel that is bad throughout, else 0.
    lost: Annotated[Codes, "group"]
    #: Their weights on the sound channels. Those without any are only marked.
    interpolation: Annotated[Floats, "group group"]
    #: The reference electrode, which is zero and not dead, and the channels that the user keeps.
    exempt: Annotated[Bools, "group"]
    #: The projector that the result must obey, as the data did.
    ties: Annotated[Floats, "group group"]
    notes: list[Note]

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.usable.all() and self.lost.max() <= len(CAUSES), "all channels, and causes")

    def stage(self, hop: int, delay: int) -> Stage:
        """Return the stage that stands in for the channels that were bad throughout the fit."""
        matrix, offset = self.matrix(np.zeros(len(self.lost), bool)), np.zeros(len(self.lost))

        def rebuilt(x: Floats, due: Floats) -> Floats:
            removed = removed_by(matrix, due.T, offset).T
            return np.where(np.isfinite(due) | (removed == 0), due, 0) - removed

        return rebuilt if self.lost.any() else lambda x, due: due

    @property
    def bad(self) -> Bools:
        """The channels that are bad throughout."""
        return self.lost > 0

    @property
    def marked(self) -> Bools:
        """The bad channels that nothing can stand in for."""
        return self.bad & ~self.interpolation.any(axis=1)

    def settled(self, causes: Codes) -> Codes:
        """Overrule the verdicts of `judge` by what holds throughout."""
        causes = np.where(self.lost > 0, self.lost, causes * ~self.exempt)
        crowded = np.mean(causes > 0, axis=1, keepdims=True) > _MOST_BAD
        return np.where(crowded, self.lost, causes)

    def matrix(self, failing: Bools) -> Floats:
        """Return the map to the result while the ``failing`` channels are bad too."""
        matrix, lost = np.eye(len(self.lost)), self.lost > 0
        predicted = regression(self.cov, failing, ~failing & ~lost) @ self.reference
        matrix[failing] += predicted - self.reference[failing]
        rebuilt = lost & ~self.marked
        matrix[rebuilt] = self.interpolation[rebuilt] @ matrix
        return self.ties @ matrix


def fit_rebuilder(
    cells: Cells,
    waves: Waves,
    causes: Codes,
    exempt: Bools,
    ties: Floats,
    interpolation: Callable[[Bools], Floats],
) -> Rebuilder:
    """Learn what stands in for the channels that have ``causes``, or raise `NoModelError`."""
    is_lost, sound = _lost_channels(causes > 0, cells.seconds)
    is_lost |= np.isnan(cells.waves()).all(axis=0) & ~exempt
    if is_lost.mean() > _MOST_BAD:
        raise NoModelError(
            f"{is_lost.sum()} of its {len(is_lost)} channels look bad, too many to judge or "
            "rebuild by the rest; check the cap and the reference",
            is_fault=True,
        )
    weights = interpolation(is_lost) if is_lost.any() else np.zeros(ties.shape)
    kept = ~is_lost | weights.any(axis=1)
    if is_average(waves.values):
        ties = np.eye(len(kept)) - np.outer(kept, kept) / kept.sum()
    elif not kept.all():
        ties = np.eye(len(kept))
    reference = waves.free_reference()
    free = waves.values @ reference.T
    return Rebuilder(
        usable=np.ones(len(kept), bool),
        reference=reference,
        cov=clipped_covariance(free[sound[waves.cell]] if sound[waves.cell].any() else free),
        lost=np.maximum(causes.max(axis=0), 1) * is_lost,
        interpolation=weights,
        exempt=exempt,
        ties=ties,
        notes=[],
    )


def _lost_channels(is_bad: Bools, seconds: float) -> tuple[Bools, Bools]:
    """Give up the worst channels until enough cells are sound in all others; return both."""
    is_lost = np.zeros(is_bad.shape[1], bool)
    enough = min(max(_SOUND_SECONDS / seconds, _SOUND_SHARE * len(is_bad)), len(is_bad))
    while (sound := ~np.ravel(is_bad[:, ~is_lost].any(axis=1))).sum() < enough:
        is_lost[np.argmax(is_bad.sum(axis=0) * ~is_lost)] = True
    return is_lost, sound


class Rebuilding:
    """A `Rebuilder`, its data, and the ``causes`` that it found in them."""

    def __init__(self, model: Rebuilder, survey: Survey, rows: Ints, causes: Codes) -> None:
        self.model, self.survey, self.rows, self.causes = model, survey, rows, causes
        # Now, as offsets are read far from their block, which may be overwritten by then.
        self._spans = self._find_spans()

    def blocks(self) -> list[Block]:
        """Return the blocks; none if no channel is bad."""
        blocks = self.survey.whole.blocks(BLOCK_VALUES // len(self.rows), 1, 0, 0)
        return list(blocks) if self.causes.any() else []

    def noise_in(self, block: Block, is_counted: bool = False) -> Floats:
        """Return what to subtract from ``block.keep``, where a missing sample counts as 0."""
        epochs = np.arange(*block.epochs)
        x = self.survey.whole.read(epochs, self.rows, *block.keep)
        noise = np.zeros(x.shape)
        for i, epoch in enumerate(epochs.tolist()):
            for start, stop, matrix, offset in self._spans.get(epoch, ()):
                part = slice(*(max(time - block.keep[0], 0) for time in (start, stop)))
                noise[i, :, part] = removed_by(matrix, x[i, :, part], offset)
        for index, gap in self.survey.whole.marks_in(epochs, self.rows, *block.keep):
            noise[index] *= not gap
        return noise

    def _find_spans(self) -> dict[int, list[tuple[int, int, Floats, Floats]]]:
        """For each epoch: start, stop, map and offset of the spans with the same bad channels."""
        spans: dict[int, list[tuple[int, int, Floats, Floats]]] = {}
        cells, matrices = self.survey.cells, {}
        failing = (self.causes > 0) & (self.model.lost == 0)
        changes = np.r_[True, np.any(failing[1:] != failing[:-1], axis=1)]
        edges = [*np.flatnonzero(changes | cells.opens), len(failing)]
        for first, stop in pairwise(edges):
            if self.causes[first].any():
                if (key := failing[first].tobytes()) not in matrices:
                    matrices[key] = self.model.matrix(failing[first])
                offset = self._offset(first, failing, matrices[key])
                span = cells.start[first], cells.stop[stop - 1], matrices[key], offset
                spans.setdefault(int(cells.epoch[first]), []).append(span)
        return spans

    def _offset(self, cell: int, failing: Bools, matrix: Floats) -> Floats:
        """Return what keeps each failing channel at the offset of its last sound cell."""
        cells, source, ties = self.survey.cells, self.survey.whole, self.model.ties
        others, offset = self.model.matrix(np.zeros(len(ties), bool)), np.zeros(len(ties))
        for channel in np.flatnonzero(failing[cell]):
            sound = np.flatnonzero(~failing[:, channel] & (cells.epoch == cells.epoch[cell]))
            if sound.size:
                i = sound[max(int(np.searchsorted(sound, cell)) - 1, 0)]
                x = source.read(cells.epoch[[i]], self.rows, cells.start[i], cells.stop[i])
                change = (others - matrix)[channel] @ np.nan_to_num(x[0].mean(axis=1))
                offset += ties[:, channel] * change / ties[channel, channel]
        return offset


def removed_by(matrix: Floats, x: Floats, offset: Floats) -> Floats:
    """Return ``x`` less ``matrix @ x + offset``; 0 where that would rest on a missing sample."""
    missing, change = ~np.isfinite(x), np.eye(len(x)) - matrix
    rows, removed = np.flatnonzero(np.abs(change).max(axis=1) > 1e-12), np.zeros(x.shape)
    removed[rows] = change[rows] @ np.where(missing, 0, x) - offset[rows, None]
    if missing.any():
        removed[(np.abs(matrix) > 1e-12) @ missing] = 0
    return removed
