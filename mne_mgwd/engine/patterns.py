"""Sum up what was removed as a few spatial patterns, each with its course and its spectrum."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..numerics.arrays import Floats, Ints

#: Segments of this many seconds are short enough to hold one or two patterns.
SEGMENT_SECONDS = 2.0
MOST_PATTERNS = 8
_PER_SEGMENT, _POWER_STEPS = 2, 3
#: Two patterns with this cosine are one.
_ALIKE = 0.85
_N_BANDS = 40


class Pattern(NamedTuple):
    """A unit ``direction``, its ``energy`` in each of some ``bins`` of time, and by frequency."""

    direction: Floats
    bins: Ints
    energy: Floats
    spectrum: Floats

    @property
    def total(self) -> float:
        """All of its energy."""
        return float(self.energy.sum())


def band_edges(length: int) -> Ints:
    """Return the frequencies, in cycles per segment, at which the bands of a spectrum start."""
    return np.unique(np.geomspace(1, length // 2 + 1, _N_BANDS).round().astype(np.intp))


def patterns_in(removed: Floats, bins: Ints, length: int, known: Floats | None) -> list[Pattern]:
    """Describe what one block lost, as ``(n_times, n_epochs, n_channels)``.

    ``bins`` has the bin of each sample, and a segment has ``length`` of them. A rule with fixed
    patterns gives them as the columns of ``known``.
    """
    padding = (0, -len(removed) % length)
    x = np.pad(removed, (padding, (0, 0), (0, 0))).swapaxes(0, 1)
    x = x.reshape(-1, length, removed.shape[2])
    middles = np.pad(bins, (padding, (0, 0)), "edge").T.reshape(-1, length)[:, length // 2]
    touched = x.any(axis=(1, 2))
    x, middles, found = x[touched], middles[touched], []
    if known is not None:
        known = known / np.linalg.norm(known, axis=0)
        courses = np.moveaxis(x @ np.linalg.pinv(known).T, 2, 0)
        return [
            Pattern(direction, middles, np.sum(course**2, axis=1), _spectra(course).sum(axis=0))
            for direction, course in zip(known.T, courses, strict=True)
        ]
    for _ in range(_PER_SEGMENT if len(x) else 0):
        directions, courses = _main_components(x)
        x -= courses[..., None] * directions[:, None]
        parts = directions, middles[:, None], np.sum(courses**2, axis=1)[:, None], _spectra(courses)
        found += [Pattern(*part) for part in zip(*parts, strict=True)]
    return merged(found)


def merged(patterns: list[Pattern], alike: float = _ALIKE) -> list[Pattern]:
    """Join each pattern with the strongest that is like it, and return the strongest results."""
    patterns = sorted((p for p in patterns if p.total > 0), key=lambda p: -p.total)
    directions = np.array([p.direction for p in patterns])
    totals = np.array([p.total for p in patterns])
    is_free = np.ones(len(patterns), bool)
    found: list[Pattern] = []
    while is_free.any() and len(found) < 3 * MOST_PATTERNS:
        mean = directions[seed := np.argmax(is_free)]
        for _ in range(2):
            cosines = directions @ mean
            members = is_free & (np.abs(cosines) > alike)
            members[seed] = True
            mean = (np.sign(cosines) * totals * members) @ directions
            mean /= np.linalg.norm(mean)
        is_free &= ~members
        _, places, energies, spectra = zip(*compress(patterns, members), strict=True)
        bins, which = np.unique(np.concatenate(places), return_inverse=True)
        energy = np.bincount(which, np.concatenate(energies)).astype(float)
        found.append(Pattern(mean, bins, energy, np.sum(spectra, axis=0)))
    return sorted(found, key=lambda p: -p.total)[:MOST_PATTERNS]


def _main_components(x: Floats) -> tuple[Floats, Floats]:
    """Return about the first singular vector of each segment, and the course along it."""
    u = x[np.arange(len(x)), np.einsum("stc,stc->st", x, x).argmax(axis=1)][:, None]
    for _ in range(_POWER_STEPS):
        u = _unit(_unit(u) @ x.swapaxes(1, 2)) @ x
    u = _unit(u)
    return u[:, 0], (u @ x.swapaxes(1, 2))[:, 0]


def _unit(x: Floats) -> Floats:
    length = np.linalg.norm(x, axis=-1, keepdims=True)
    return x / np.where(length > 0, length, 1)


def _spectra(courses: Floats) -> Floats:
    """Return each course's energy per frequency, as a mean over each band."""
    edges, taper = band_edges(courses.shape[1]), np.hanning(courses.shape[1])
    power = np.abs(fft.rfft(courses * taper)) ** 2 * 2 / np.mean(taper**2)
    return np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges)
