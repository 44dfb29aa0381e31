"""Find the patterns of blinks and eye movements, as sudden sources that are the eyes'."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.note import NoModelError, Note, counted
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...numerics.arrays import Bools, Floats, median
from ...numerics.frames import slow_level
from ...numerics.head import BRAIN, ELECTRODE, EYES, FEWEST_FOR_BRAIN, Head, origin_of
from .clues import BY_SHAPE, Clues, is_rhythm
from .filters import brain_cost, companion, eye_bands, refined
from .steps import Steps

#: Blinks, looks to the side and looks up or down, and the change of a blink's pattern as it goes.
_MOST_SOURCES = 4
#: Further sources are weak and hard to tell from the brain, so they go only with the others.
_MOST_STEADY = 2
_FEWEST_SECONDS = 4
#: A source is loud at this many times its median power.
_LOUD = 16.0
#: It must have this share of its power in loud moments. Gaussian noise has 7%.
_SUDDEN = 0.2
_MOST_TURNS, _SETTLED = 30, 1e-5
#: The share of the brain's activity that a doubtful source may take with it throughout.
_AFFORDABLE = 0.1


class Source(NamedTuple):
    """A direction of the whitened steps, its loud moments, and what shows it to be the eyes."""

    direction: Floats
    is_loud: Bools
    suddenness: float
    went_by: str = ""


class EyeSources:
    """The eyes' sources in one group.

    Attributes
    ----------
    patterns : ndarray, shape (n_channels, n_sources)
        In the sample's units, the clearest first.
    n_steady : int
        So many of them go throughout, and the others only while the eyes are loud.
    bands : list of Band
        What their filters are made from.
    """

    def __init__(self, sample: Sample, settings: Settings, clues: Clues) -> None:
        if (seconds := sample.n_rows / settings.sfreq) < _FEWEST_SECONDS:
            raise NoModelError(f"{seconds:.2g} s is too short to find the eyes")
        if sample.rank < 2:
            raise NoModelError("in one channel, the eyes cannot be told from the brain throughout")
        steps = Steps.of(sample, clues.eog, settings.sfreq)
        if not (sources := _eye_sources(steps, clues, sample.scale)):
            tried = ["EOG channels"] * bool(clues.eog) + [clues.placed_by] * bool(clues.placed_by)
            by = " and ".join(tried + [BY_SHAPE] * (not clues.head.knows_brain))
            raise NoModelError(f"no blinks or eye movements were found, going by {by}")
        patterns = steps.from_white @ np.transpose([source.direction for source in sources])
        self.bands = eye_bands(sample, slow_level(settings.sfreq), patterns, settings.n_threads)
        patterns = refined(patterns, self.bands)
        while patterns.shape[1] < _MOST_SOURCES and clues.head.knows_brain:
            more = companion(patterns, self.bands, len(sources))
            if more is None or origin_of(more, clues.head) in (BRAIN, ELECTRODE):
                break
            patterns = np.column_stack([patterns, more])
        self.patterns = sample.projector @ patterns
        self.n_steady = min(len(sources), _MOST_STEADY)
        went_by = list(dict.fromkeys(source.went_by for source in sources))
        text = f"found {counted(patterns.shape[1], 'eye source')}, going by {' and '.join(went_by)}"
        is_doubtful = BY_SHAPE in went_by or sample.rank + 1 < FEWEST_FOR_BRAIN
        if is_doubtful and brain_cost(self.patterns, self.bands, sample.scale) > _AFFORDABLE:
            self.n_steady = 0
            text += (
                ". These channels hardly tell eyes from brain, so only large movements are removed"
            )
        self.notes, self.is_certain = [Note(text)], BY_SHAPE not in went_by


def _eye_sources(steps: Steps, clues: Clues, scale: Floats) -> list[Source]:
    """Return the sudden sources that the ``clues`` show to be the eyes, the clearest first."""
    n_dims = steps.white.shape[1]
    found, seen = [], np.empty((0, n_dims))
    for start in _starts(steps, clues.head):
        if (source := sudden_source(steps.white, start, seen)).suddenness < _SUDDEN:
            continue
        u, is_loud = source.direction, source.is_loud
        seen, course = np.vstack([seen, u]), steps.waves @ (u @ steps.to_white)
        if not is_rhythm(np.diff(course, prepend=course[0]), is_loud, steps.sfreq):
            source_steps, eog = steps.white[is_loud] @ u, steps.eog[is_loud]
            in_eog = np.abs(source_steps @ eog).max(initial=0) / (source_steps @ source_steps)
            # Through the reference, an EOG follows the brain too, but is then no larger.
            is_nearer = in_eog > np.abs(steps.from_white @ u * scale / scale.max()).max()
            with_eog = is_nearer * _correlation(source_steps, eog)
            if why := clues.why_eyes(steps.from_white @ u, course, steps.sfreq, with_eog):
                found.append(source._replace(went_by=why))
            if why == BY_SHAPE:  # only blinks have a shape, and they have one source
                break
        if len(found) == min(_MOST_SOURCES, n_dims // 2) or len(seen) == n_dims:
            break
    return sorted(found, key=lambda source: -source.suddenness)


def sudden_source(white: Floats, start: Floats, earlier: Floats) -> Source:
    """Turn ``start`` toward the nearest source that comes and goes, and mark its loud moments.

    As in FastICA, it stays orthogonal to the ``earlier`` ones.
    """
    u = _unit(start, earlier)
    for _ in range(_MOST_TURNS):
        source = white @ u
        loudness = source**2 / (_LOUD * median(source**2) + 1e-300)
        weight = loudness**2 / (1 + loudness**2)
        slope = np.mean(weight * (1 + 4 * (1 - weight)))
        u, before = _unit((weight * source) @ white / len(white) - slope * u, earlier), u
        if abs(u @ before) > 1 - _SETTLED:
            break
    is_loud = loudness > 1
    return Source(u, is_loud, float(loudness[is_loud].sum() / loudness.sum()))


def _unit(u: Floats, earlier: Floats) -> Floats:
    u = u - earlier.T @ (earlier @ u)
    return u / (np.linalg.norm(u) + 1e-300)


def _starts(steps: Steps, head: Head) -> Iterator[Floats]:
    """Yield guesses: what follows the EOG, what dipoles in the eyes give, and loud moments."""
    white = steps.white
    yield from steps.eog.T @ white
    if (in_eyes := np.tile(head.zones == EYES, 3)).any():
        fields = head.components.T @ np.linalg.svd(head.fields[:, in_eyes], False)[0][:, :3]
        patterns = fields.T / np.where(head.to_field > 0, head.to_field, np.inf)
        # Regression on a pattern's channels forgives a guess more than whitening it does.
        guides = white @ (patterns * head.to_field**2 @ steps.from_white).T
        yield from (guides * np.abs(guides)).T @ white
        yield from patterns @ steps.to_white.T
    power = np.einsum("td,td->t", white, white)
    loud = white[power > np.quantile(power, 0.95)]
    loud /= np.linalg.norm(loud, axis=1, keepdims=True)
    yield from np.linalg.eigh(loud.T @ loud)[1].T[::-1][:3]


def _correlation(source: Floats, others: Floats) -> float:
    """Return the multiple correlation, less what chance gives."""
    n, k = others.shape
    if not k or n <= 2 * k:
        return 0.0
    rest = source - others @ np.linalg.lstsq(others, source, rcond=None)[0]
    return float(np.sqrt(max(1 - (rest @ rest) / (source @ source) * n / (n - k), 0)))
