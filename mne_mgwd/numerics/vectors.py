"""Compiled sums over short vectors, where a call of BLAS would cost more than the work."""

import numpy as np

from .arrays import Floats
from .compiled import inlined, kernel

_POWER_STEPS = 3


@kernel
def mirror(index: int, length: int) -> int:
    """Return the place that ``index`` has when the ends of a row are mirrored."""
    if 0 <= index < length:
        return index
    index %= 2 * length
    return min(index, 2 * length - 1 - index)


@kernel
def dot(a: Floats, b: Floats) -> float:
    """Return the scalar product."""
    total = a.dtype.type(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add(total: Floats, factor: float, x: Floats) -> None:
    """Add ``factor`` times ``x`` to ``total``."""
    weight = total.dtype.type(factor)
    for i in range(len(total)):
        total[i] += weight * x[i]


@kernel
def assign(out: Floats, x: Floats) -> None:
    """Copy ``x`` to ``out``. Numba's own slice assignment is slow to compile and to run."""
    for i in range(len(out)):
        out[i] = x[i]


@kernel
def normalise(u: Floats) -> float:
    """Give ``u`` unit length, and return the length that it had."""
    length = np.sqrt(dot(u, u))
    factor = 1 / (length + 1e-300)
    for i in range(len(u)):
        u[i] *= factor
    return length


@inlined
def power_along(frame: Floats, u: Floats) -> float:
    """Return the sum of squares of ``frame @ u``."""
    total = 0.0
    for row in range(len(frame)):
        total += dot(frame[row], u) ** 2
    return total


@kernel
def loudest_direction(frame: Floats, u: Floats, spare: Floats) -> float:
    """Set ``u`` and ``spare`` to about the first singular vector, and return its power."""
    best, power = 0, -1.0
    for row in range(len(frame)):
        length = dot(frame[row], frame[row])
        if length > power:
            best, power = row, length
    assign(spare, frame[best])
    normalise(spare)
    for _ in range(_POWER_STEPS):
        for axis in range(len(u)):
            u[axis] = 0.0
        for row in range(len(frame)):
            add(u, dot(frame[row], spare), frame[row])
        power = normalise(u)
        assign(spare, u)
    return power
