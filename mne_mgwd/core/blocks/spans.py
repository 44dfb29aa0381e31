"""The spans in which much was removed, and their channels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, true_runs
from ..compiled import kernel
from .source import Block

#: Spans that lie closer than this many steps are one: a blink's removal crosses zero.
_JOIN_STEPS = 3


class Repair(NamedTuple):
    """Samples of one epoch, and the channels that lost much in them."""

    epoch: int
    start: int
    stop: int
    channels: Bools


def find_repairs(block: Block, removed: Floats, limit: Floats, step: int) -> list[Repair]:
    """Return where ``(n_times, n_epochs, n_channels)`` passes each channel's ``limit``."""
    loud = np.zeros((-(-len(removed) // step), *removed.shape[1:]), bool)
    _mark_loud(removed, limit, step, loud)
    first, last = block.keep
    return [
        Repair(
            epoch, first + start * step, min(first + stop * step, last), marks[start:stop].any(0)
        )
        for epoch, marks in enumerate(loud.swapaxes(0, 1), block.epochs[0])
        for start, stop in true_runs(marks.any(axis=1))
    ]


@kernel
def _mark_loud(removed: Floats, limit: Floats, step: int, loud: Bools) -> None:
    for t in range(len(removed)):
        for epoch in range(removed.shape[1]):
            values, marks = removed[t, epoch], loud[t // step, epoch]
            for channel in range(len(values)):
                marks[channel] |= abs(values[channel]) > limit[channel]


def joined(repairs: Iterable[Repair], step: int) -> list[Repair]:
    """Return the repairs in order, with close ones as one."""
    found: list[Repair] = []
    for new in sorted(repairs, key=lambda repair: repair[:2]):
        if (
            found
            and found[-1].epoch == new.epoch
            and new.start <= found[-1].stop + _JOIN_STEPS * step
        ):
            found[-1] = found[-1]._replace(
                stop=new.stop, channels=found[-1].channels | new.channels
            )
        else:
            found.append(new)
    return found
