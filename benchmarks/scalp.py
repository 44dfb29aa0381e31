"""Scalp patterns to plant: of patches of cortex, and of real ERPs. Each has a peak of 1."""

from functools import cache
from pathlib import Path

import mne
import numpy as np
from common import read_recording
from protocols import Raw

from mne_mgwd.numerics.arrays import Floats

Vector = tuple[float, float, float]

#: Where each patch lies, seen from the centre of the head: right, front, up.
PLACES: dict[str, Vector] = {
    "vertex": (0, 0, 1),
    "frontal": (0, 0.7, 0.7),
    "frontal pole": (0.2, 1, 0.1),
    "central": (-0.6, 0, 0.8),
    "parietal": (0.2, -0.6, 0.8),
    "temporal": (1, -0.1, 0),
    "occipital": (0, -1, 0.1),
}
#: The event that evokes a recording's P3, and the seconds in which it peaks.
_P3 = {"visual32": ("square", 0.35, 0.5), "p300_64_session10": ("target", 0.28, 0.4)}
_N_DIPOLES = 30


def unit_peak(pattern: Floats) -> Floats:
    """Scale the largest channel to 1."""
    return pattern / np.abs(pattern).max()


@cache
def _head(centre: Vector, size: float) -> mne.bem.ConductorModel:
    return mne.make_sphere_model(centre, size, sigmas=(0.33, 1, 0.012, 0.33))


def patch_pattern(raw: Raw, place: str, radius: float = 0.7, in_sulcus: bool = False) -> Floats:
    """Return the pattern of a patch about 4 cm wide, at that share of the head's ``radius``.

    The head is fitted to the electrodes, and its skull conducts three times as well as that of
    the head which the package assumes. The pattern is on an average reference.
    """
    size, centre, _ = mne.bem.fit_sphere_to_headshape(raw.info, "eeg", units="m")
    head = _head(tuple(centre), float(size))
    middle = np.array(PLACES[place]) / np.linalg.norm(PLACES[place])
    outward = middle + np.random.default_rng(0).uniform(-0.3, 0.3, (_N_DIPOLES, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    moments = np.cross(outward, (1, 0, 0)) if in_sulcus else outward
    sources = {
        "rr": centre + radius * size * outward,
        "nn": np.tile([0.0, 0, 1], (_N_DIPOLES, 1)),
    }
    space = mne.setup_volume_source_space(pos=sources)
    field = mne.make_forward_solution(raw.info, None, space, head)["sol"]["data"] @ moments.ravel()
    return unit_peak(field - field.mean())


def p3_pattern(folder: Path, name: str) -> Floats:
    """Return the pattern of a recording's own P3, on an average reference."""
    event, start, stop = _P3[name]
    raw = read_recording(folder, name).pick("eeg").filter(0.5, 20).set_eeg_reference()
    events = mne.events_from_annotations(raw, {event: 1})[0]
    evoked = mne.Epochs(raw, events, tmin=-0.2, tmax=stop).average()
    return unit_peak(evoked.get_data(tmin=start).mean(axis=1))
