"""A zero-phase low-pass on arrays with time first, several times as fast as SciPy's there."""

from functools import cache

import numpy as np
from scipy import signal

from .arrays import Floats
from .compiled import kernel


def low_passed(x: Floats, edge: float) -> Floats:
    """Run a second-order Butterworth filter both ways, in place; ``edge`` is over Nyquist."""
    _both_ways(x.reshape(len(x), -1), _design(float(edge)))
    return x


@cache
def _design(edge: float) -> Floats:
    return signal.butter(2, edge, output="sos")[0]


@kernel
def _both_ways(x: Floats, design: Floats) -> None:
    b0, b1, b2, _, a1, a2 = design
    first, second = np.empty(x.shape[1]), np.empty(x.shape[1])
    for start, stop, step in ((0, len(x), 1), (len(x) - 1, -1, -1)):
        # As if the end had held its value for ever.
        for lane in range(len(first)):
            first[lane], second[lane] = (1 - b0) * x[start, lane], (b2 - a2) * x[start, lane]
        for t in range(start, stop, step):
            row = x[t]
            for lane in range(len(row)):
                value = b0 * row[lane] + first[lane]
                first[lane] = b1 * row[lane] - a1 * value + second[lane]
                second[lane] = b2 * row[lane] - a2 * value
                row[lane] = value
