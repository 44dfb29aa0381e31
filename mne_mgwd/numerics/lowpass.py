"""A zero-phase low-pass on arrays with time first, several times as fast as SciPy's there."""

from functools import cache

import numpy as np
from scipy import signal

from .arrays import Floats
from .compiled import kernel


def low_passed(x: Floats, edge: float) -> Floats:
    """Run a second-order Butterworth filter both ways, in place; ``edge`` is over Nyquist."""
    lanes = x.reshape(len(x), -1)
    state = np.empty((2, lanes.shape[1]))
    for start, step in (0, 1), (len(x) - 1, -1):
        _one_way(lanes, start, step, _design(float(edge)), *state)
    return x


@cache
def _design(edge: float) -> tuple[float, ...]:
    return tuple(signal.butter(2, edge, output="sos")[0].tolist())


@kernel
def _one_way(
    x: Floats, start: int, step: int, design: tuple[float, ...], first: Floats, second: Floats
) -> None:
    b0, b1, b2, _, a1, a2 = design
    # As if the end had held its value for ever.
    for lane in range(len(first)):
        first[lane], second[lane] = (1 - b0) * x[start, lane], (b2 - a2) * x[start, lane]
    for t in range(len(x)):
        row = x[start + step * t]
        for lane in range(len(row)):
            value = b0 * row[lane] + first[lane]
            first[lane] = b1 * row[lane] - a1 * value + second[lane]
            second[lane] = b2 * row[lane] - a2 * value
            row[lane] = value
