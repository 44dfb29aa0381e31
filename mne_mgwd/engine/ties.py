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
#: A combination of channels that is this small beside them is zero, but for rounding.
TIED = 0.01


def some_steps(source: Source, rows: Ints, limits: Floats | None = None) -> Floats:
    """Return changes from one sample to the next as ``(n_steps, n_channels)``, outside gaps.

    A channel that is all gap has none. ``limits`` are as in `Model`.
    """
    wanted = max(_ROWS_PER_CHANNEL * len(rows), _FEWEST_ROWS)
    pieces = source.sample_pieces(len(rows))
    epochs, start, stop = max(pieces, key=lambda piece: len(piece[0]) * (piece[2] - piece[1]))
    x = source.read(epochs[: wanted // (stop - start) + 1], rows, start, min(stop, start + wanted))
    gaps = ~np.isfinite(x) if limits is None else find_gaps(x, limits) > 0
    whole = ~np.asarray(gaps[:, ~gaps.all(axis=(0, 2))].any(axis=1))
    return np.diff(np.where(gaps, 0, x)).swapaxes(1, 2)[whole[:, 1:] & whole[:, :-1]]


def is_average(x: Floats) -> bool:
    """Tell whether the channels, along the last axis, sum to zero but for a file's rounding."""
    return x.shape[1] > 2 and bool(np.abs(x.sum(axis=1)).sum() < TIED * np.abs(x).sum())


def has_other_ties(steps: Floats, scale: Floats, cov: Floats) -> bool:
    """Tell whether ``steps`` are empty in a direction that ``cov`` occupies, or the reverse.

    ``cov`` is of the channels over their ``scale``.
    """
    if not (live := np.asarray(steps.any(axis=0))).any():
        return False
    x, total = steps[:, live] / scale[live], scale[live] / scale.max()
    total /= np.linalg.norm(total)
    old, new = cov[np.ix_(live, live)], x.T @ x
    # Files round their values, so an average reference is compared only roughly.
    shares = [total @ c @ total / np.trace(c) for c in (old, new)]
    if max(shares) < TIED**2:
        rest = np.eye(len(old)) - np.outer(total, total)
        old, new = rest @ old @ rest, rest @ new @ rest
    elif min(shares) < TIED**2 and max(shares) > TIED:
        return True
    is_long = len(x) >= _ROWS_PER_CHANNEL * live.sum()
    return _escapes(new, old) or (is_long and _escapes(old, new))


def zero_channels(source: Source, rows: Ints) -> Bools:
    """Mark the channels that are exactly zero in a part of the data, as a reference channel is."""
    epochs, start, stop = source.sample_pieces(len(rows))[0]
    x = source.read(epochs[:1], rows, start, min(stop, start + _FEWEST_ROWS))
    return np.all(x == 0, axis=(0, 2))


def _escapes(cov: Floats, other: Floats) -> bool:
    """Tell whether ``cov`` has power where ``other`` has none."""
    values, vectors = np.linalg.eigh(other)
    empty = vectors[:, values <= RANK_TOLERANCE**2 * values[-1]]
    return bool(np.trace(empty.T @ cov @ empty) > _OCCUPIED * np.trace(cov))
