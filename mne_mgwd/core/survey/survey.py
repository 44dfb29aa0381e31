"""What one pass over a group finds, and the source that allows for it."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..blocks.source import Source
from .cells import Cells, read_cells
from .jumps import find_jumps
from .level import follow_level
from .quiet import find_idle, idle_marks


@dataclass(frozen=True, eq=False)
class Survey:
    """One group's data through time.

    Attributes
    ----------
    whole, source : Source
        The data as they came; and split at the jumps, with the idle spans marked.
    cells : Cells
        Their power, which is unknown where a channel is idle.
    idle : ndarray of bool, shape (n_cells, n_channels)
        Where that is.
    jumps : list of tuple
        The epoch, the sample and the channel of each offset that jumps and stays.
    """

    whole: Source
    source: Source
    cells: Cells
    idle: Bools
    jumps: list[tuple[int, int, int]]

    @classmethod
    def of(cls, source: Source, rows: Ints, sfreq: float, n_threads: int) -> "Survey":
        """Read ``rows`` once."""
        cells, mean = read_cells(source, rows, sfreq, n_threads)
        idle = find_idle(cells)
        cells.power[:, idle] = mean[idle] = np.nan
        jumps = find_jumps(source, rows, cells, mean, sfreq)
        split = source.split([jump[:2] for jump in jumps]).marked(idle_marks(cells, idle, rows))
        return cls(source, split, cells, idle, jumps)

    def levelled(self, usual: Floats) -> Source:
        """Return the source, with the level of its background against the ``usual`` power."""
        level = follow_level(self.cells, usual)
        return self.source if level is None else replace(self.source, level=level.at)
