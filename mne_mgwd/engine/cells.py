"""The power of each channel in cells of about a second, and the level that lasts in them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints, quantile_of_finite
from ..numerics.compiled import inlined, kernel
from ..numerics.frames import slow_level
from ..numerics.threads import in_threads
from .source import BLOCK_VALUES, Source

#: The bands of `Cells.power`: under about 4 Hz, from there to about 32 Hz, and the rest.
SLOW, MIDDLE, FAST = range(3)
#: A cell holds about this many coefficients of the slowest scale.
_CELL_STEPS = 8
#: Frames overlap, so artifacts in half the time leave only about this share untouched.
CALM_SHARE = 0.3
#: The calm share of this many seconds sets the level, so that it follows what lasts 21 s.
WINDOW = 30.0
#: A stretch of this many seconds, such as a session, has a level of its own.
OWN_LEVEL = 15.0
#: Power within this factor of the usual is chance.
_STEADY = 1.25


class Cells(NamedTuple):
    """All cells, in the order of epochs and time. NaN marks those without a measurement."""

    #: ``(n_cells,)``. Where they lie.
    epoch: Ints
    start: Ints
    stop: Ints
    #: ``(n_cells,)``. Whether a stretch starts there.
    opens: np.ndarray
    #: ``(3, n_cells, n_channels)``. The logarithm of the power in each band. Offsets and steady
    #: drift do not count.
    power: Floats
    #: Their mean duration.
    seconds: float

    def waves(self) -> Floats:
        """Return the logarithm of the power under about 32 Hz, which mains does not reach."""
        with np.errstate(invalid="ignore"):
            return np.logaddexp(self.power[SLOW], self.power[MIDDLE])

    def stretches(self) -> list[tuple[int, int]]:
        """Return the first cell and the stop of each stretch."""
        return list(pairwise([*np.flatnonzero(self.opens).tolist(), len(self.opens)]))


def read_cells(
    source: Source, rows: Ints, sfreq: float, n_threads: int, n_steps: int = _CELL_STEPS
) -> tuple[Cells, Floats]:
    """Return the cells of ``rows``, and their means as ``(n_cells, n_channels)``."""
    step = 2 ** slow_level(sfreq)
    tasks = list(_tasks(source, n_steps * step, BLOCK_VALUES // len(rows)))
    places = np.concatenate([_places(*task) for task in tasks])
    mean, power = np.empty((len(places), len(rows))), np.empty((3, len(places), len(rows)), "f4")
    firsts = np.cumsum([0, *(len(epochs) * (len(edges) - 1) for epochs, edges, _ in tasks)])

    def measure(i: int) -> None:
        (epochs, edges, _), part = tasks[i], slice(firsts[i], firsts[i + 1])
        x = source.read_unmarked(epochs, rows, edges[0], edges[-1])
        found = np.empty((4, part.stop - part.start, len(rows)))
        _measure(x, edges - edges[0], step, np.empty(x.shape[2]), found)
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
def _measure(x: Floats, edges: Ints, step: int, room: Floats, out: Floats) -> None:
    """Write the mean and the three powers. Means over ever longer runs stand in for filters."""
    n_cells = len(edges) - 1
    for epoch in range(len(x)):
        for channel in range(x.shape[1]):
            for cell in range(n_cells):
                values = x[epoch, channel, edges[cell] : edges[cell + 1]]
                i, slow = epoch * n_cells + cell, min(step, len(values) // 4)
                out[3, i, channel] = _variance_of_steps(values)
                middle = room[: _run_means(values, max(slow // 4, 1), room)]
                out[2, i, channel] = _variance_of_steps(middle)
                slowest = room[: _run_means(middle, min(slow, 4), room)]
                out[0, i, channel], out[1, i, channel] = _about_line(slowest)


@kernel
def _run_means(x: Floats, run: int, room: Floats) -> int:
    for i in range(len(x) // run):
        part, total = x[i * run : (i + 1) * run], 0.0
        for t in range(len(part)):
            total += part[t]
        room[i] = total / run
    return len(x) // run


@kernel
def _variance_of_steps(x: Floats) -> float:
    later, slope, total = x[1:], (x[-1] - x[0]) / (len(x) - 1), 0.0
    for t in range(len(later)):
        total += (later[t] - x[t] - slope) ** 2
    return total / len(later)


@inlined
def _about_line(x: Floats) -> tuple[float, float]:
    """Return the mean, and the variance about a straight line."""
    n, mean, slope, total = len(x), 0.0, 0.0, 0.0
    for t in range(n):
        mean += x[t]
    mean /= n
    for t in range(n):
        slope += (x[t] - mean) * (t - (n - 1) / 2) * 12 / (n * (n * n - 1.0))
    for t in range(n):
        total += (x[t] - mean - slope * (t - (n - 1) / 2)) ** 2
    return mean, total / (n - 2)


class Level(NamedTuple):
    """The background's amplitude over that of the fit, as ``(n_cells, 3)``, for each band."""

    cells: Cells
    gain: Floats

    def at(self, epochs: Ints, start: int, stop: int) -> Floats:
        """Return it for some samples, as ``(n_times, n_epochs, 3)``."""
        length = self.cells.stop.max()
        places = epochs * length + np.arange(start, stop)[:, None]
        firsts = self.cells.epoch * length + self.cells.start
        return self.gain[np.searchsorted(firsts, places, "right") - 1]


def usual_power(cells: Cells) -> Floats:
    """Return the logarithm of each channel's usual calm power, as ``(3, n_channels)``."""
    typical = np.array([quantile_of_finite(band, 0.5, 0) for band in cells.power])
    return typical + np.nan_to_num(quantile_of_finite(_rise(cells, typical), 0.5, 0))[:, None]


def follow_level(cells: Cells, usual: Floats) -> Level | None:
    """Return the level against the ``usual`` power; None where it never departs from that."""
    if len(cells.epoch) * cells.seconds < OWN_LEVEL:
        return None
    rise = counted(np.nan_to_num(_rise(cells, usual)), _STEADY)
    return Level(cells, np.exp(rise / 2)) if rise.any() else None


def counted(rise: Floats, steady: float) -> Floats:
    """Return the logarithm of a change in power, or 0 where it is within a factor ``steady``."""
    return rise * np.clip(np.abs(rise) / np.log(steady) - 1, 0, 1)


def lasting_in_run(values: Floats, seconds: float) -> Floats:
    """Return the calm value around each row: of the time before or after it, whichever is more.

    Rows are ``seconds`` apart. A window around the row would take the start of a louder part for
    an artifact.
    """
    n = min(len(values), max(round(WINDOW / seconds), 1))
    windows = np.lib.stride_tricks.sliding_window_view(values, n, axis=0)
    calm = np.sort(windows)[..., int(CALM_SHARE * n)]
    firsts = (np.clip(np.arange(len(values)) + shift, 0, len(calm) - 1) for shift in (1 - n, 0))
    return np.maximum(*(calm[first] for first in firsts))


def lasting(values: Floats, cells: Cells) -> Floats:
    """Return `lasting_in_run` for one value in each cell, which may be NaN."""
    result = np.full(len(values), np.nan)
    for first, stop in _runs(cells):
        if (known := first + np.flatnonzero(np.isfinite(values[first:stop]))).size:
            found = lasting_in_run(values[known], cells.seconds)
            result[first:stop] = np.interp(np.arange(first, stop), known, found)
    return result


def _rise(cells: Cells, usual: Floats) -> Floats:
    """Return the logarithm of the lasting power over the ``usual``, as ``(n_cells, 3)``."""
    bands = zip(cells.power, usual.astype("f4"), strict=True)
    rises = (quantile_of_finite(power - own, 0.5, 1) for power, own in bands)
    return np.transpose([lasting(rise, cells) for rise in rises])


def _runs(cells: Cells) -> list[tuple[int, int]]:
    """Return the cells that share their windows: a long stretch, or enough short ones."""
    edges, fewest, n = [0], OWN_LEVEL / cells.seconds, len(cells.epoch)
    for first, stop in cells.stretches():
        for edge in first, stop:
            if min(stop - first, edge - edges[-1], n - edge) >= fewest:
                edges.append(edge)
    return list(pairwise([*edges, n]))
