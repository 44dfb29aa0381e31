"""Whether other data obey the same linear constraints as a sample, such as its reference."""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.covariance import RANK_TOLERANCE
from .gaps import find_gaps
from .source import Source

_ROWS_PER_CHANNEL = 20
_FEWEST_ROWS = 4096
#: A direction with this share of the largest power is clearly not empty.
_OCCUPIED = 1e-6


def has_other_ties(
    source: Source, rows: Ints, scale: Floats, limits: Floats, cov: Floats | None
) -> bool:
    """Tell whether ``source`` is empty in a direction that ``cov`` occupies, or the reverse.

    All but ``source`` and ``rows`` are as in `Model`.
    """
    wanted = max(_ROWS_PER_CHANNEL * len(scale), _FEWEST_ROWS)
    epochs, start, stop = max(
        source.sample_pieces(len(rows)), key=lambda p: len(p[0]) * (p[2] - p[1])
    )
    x = source.read(epochs[: wanted // (stop - start) + 1], rows, start, min(stop, start + wanted))
    gaps = find_gaps(x, limits) > 0
    live = ~gaps.all(axis=(0, 2))
    whole = ~np.asarray(gaps[:, live].any(axis=1))
    steps = np.diff(np.where(gaps, 0, x)[:, live]).swapaxes(1, 2)[whole[:, 1:] & whole[:, :-1]]
    if cov is None or not steps.size:
        return False
    steps /= scale[live]
    old, new = cov[np.ix_(live, live)], steps.T @ steps
    is_long = len(steps) >= _ROWS_PER_CHANNEL * live.sum()
    return _escapes(new, old) or (is_long and _escapes(old, new))


def zero_channels(source: Source, rows: Ints) -> Bools:
    """Mark the channels that are exactly zero in a part of the data, as a reference channel is."""
    epochs, start, stop = source.sample_pieces(len(rows))[0]
    return np.all(
        source.read(epochs[:1], rows, start, min(stop, start + _FEWEST_ROWS)) == 0, (0, 2)
    )


def _escapes(cov: Floats, other: Floats) -> bool:
    """Tell whether ``cov`` has power where ``other`` has none."""
    values, vectors = np.linalg.eigh(other)
    empty = vectors[:, values <= RANK_TOLERANCE**2 * values[-1]]
    return bool(np.trace(empty.T @ cov @ empty) > _OCCUPIED * np.trace(cov))
