"""The mean and the power of each channel, in cells of about a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..blocks.source import BLOCK_VALUES, Source
from ..compiled import kernel
from ..threads import in_threads
from ..wavelets.frames import slow_level

#: The bands of `Cells.power`: under about 4 Hz, from there to about 32 Hz, and the rest.
SLOW, MIDDLE, FAST = range(3)
#: A cell holds about this many coefficients of the slowest scale.
_CELL_STEPS = 8


class Cells(NamedTuple):
    """All cells, in the order of epochs and time. NaN marks those without a measurement.

    Attributes
    ----------
    epoch, start, stop : ndarray, shape (n_cells,)
        Where they lie.
    opens : ndarray of bool, shape (n_cells,)
        Whether a stretch starts there.
    power : ndarray, shape (3, n_cells, n_channels)
        The logarithm of the power in each band. Offsets and steady drift do not count.
    seconds : float
        Their mean duration.
    """

    epoch: Ints
    start: Ints
    stop: Ints
    opens: np.ndarray
    power: Floats
    seconds: float

    def waves(self) -> Floats:
        """Return the logarithm of the power under about 32 Hz, which mains does not reach."""
        with np.errstate(invalid="ignore"):
            return np.logaddexp(self.power[SLOW], self.power[MIDDLE])

    def stretches(self) -> list[tuple[int, int]]:
        """Return the first cell and the stop of each stretch."""
        edges = [*np.flatnonzero(self.opens).tolist(), len(self.opens)]
        return list(zip(edges[:-1], edges[1:], strict=True))


def read_cells(source: Source, rows: Ints, sfreq: float, n_threads: int) -> tuple[Cells, Floats]:
    """Return the cells of ``rows``, and their means as ``(n_cells, n_channels)``."""
    step = 2 ** slow_level(sfreq)
    tasks = list(_tasks(source, _CELL_STEPS * step, BLOCK_VALUES // len(rows)))
    places = np.concatenate([_places(*task) for task in tasks])
    mean, power = np.empty((len(places), len(rows))), np.empty((3, len(places), len(rows)), "f4")
    firsts = np.cumsum([0, *(len(epochs) * (len(edges) - 1) for epochs, edges, _ in tasks)])

    def measure(i: int) -> None:
        (epochs, edges, _), part = tasks[i], slice(firsts[i], firsts[i + 1])
        x = source.read_unmarked(epochs, rows, edges[0], edges[-1])
        found = np.empty((4, part.stop - part.start, len(rows)))
        _measure(x, edges - edges[0], step, found)
        with np.errstate(all="ignore"):
            is_live = np.isfinite(found).all(axis=0) & (found[3] > (1e-13 * found[0]) ** 2)
            logs = np.log(np.maximum(found[1:], 1e-12 * found[3]))
        mean[part], power[:, part] = (np.where(is_live, y, np.nan) for y in (found[0], logs))

    list(in_threads(measure, range(len(tasks)), n_threads))
    epoch, start, stop, opens = places.T
    return Cells(epoch, start, stop, opens > 0, power, np.mean(stop - start) / sfreq), mean


def _tasks(source: Source, length: int, most: int) -> Iterator[tuple[Ints, Ints, bool]]:
    """Yield the epochs and the cells' edges of each read, and whether it opens a stretch."""
    for (first, last), (start, stop) in sorted(source.stretches):
        n_cells, per_read = max(round((stop - start) / length), 1), max(most // length, 1)
        edges = np.linspace(start, stop, n_cells + 1).astype(np.intp)
        batch = max(most // (stop - start), 1) if n_cells <= per_read else 1
        for epoch in range(first, last, batch):
            for i in range(0, n_cells, per_read):
                yield np.arange(epoch, min(epoch + batch, last)), edges[i : i + per_read + 1], not i


def _places(epochs: Ints, edges: Ints, opens: bool) -> Ints:
    is_first = opens & (edges[:-1] == edges[0])
    columns = np.broadcast_arrays(epochs[:, None], edges[:-1], edges[1:], is_first)
    return np.stack(columns, axis=-1).reshape(-1, 4)


@kernel
def _measure(x: Floats, edges: Ints, step: int, out: Floats) -> None:
    """Write the mean and the three powers. Means over ever longer runs stand in for filters."""
    room, n_cells = np.empty(x.shape[2]), len(edges) - 1
    for epoch in range(len(x)):
        for channel in range(x.shape[1]):
            for cell in range(n_cells):
                values = x[epoch, channel, edges[cell] : edges[cell + 1]]
                found, slow = out[:, epoch * n_cells + cell, channel], min(step, len(values) // 4)
                middle = _run_means(values, max(slow // 4, 1), room)
                found[3], found[2] = _variance_of_steps(values), _variance_of_steps(middle)
                found[0], found[1] = _about_line(_run_means(middle, min(slow, 4), room))


@kernel
def _run_means(x: Floats, run: int, room: Floats) -> Floats:
    for i in range(len(x) // run):
        part, total = x[i * run : (i + 1) * run], 0.0
        for t in range(len(part)):
            total += part[t]
        room[i] = total / run
    return room[: len(x) // run]


@kernel
def _variance_of_steps(x: Floats) -> float:
    later, slope, total = x[1:], (x[-1] - x[0]) / (len(x) - 1), 0.0
    for t in range(len(later)):
        total += (later[t] - x[t] - slope) ** 2
    return total / len(later)


@kernel
def _about_line(x: Floats) -> tuple[float, float]:
    """Return the mean, and the variance about a straight line."""
    n, mean, slope, total = len(x), x.mean(), 0.0, 0.0
    for t in range(n):
        slope += (x[t] - mean) * (t - (n - 1) / 2) * 12 / (n * (n * n - 1.0))
    for t in range(n):
        total += (x[t] - mean - slope * (t - (n - 1) / 2)) ** 2
    return mean, total / (n - 2)
