"""What a dipole at each place in a spherical head looks like at the channels."""

from functools import cache, lru_cache

import mne
import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.head import FEWEST_FOR_EYES, Head
from .cap import CSD, ELECTRODES, OTHER, Cap
from .positions import HEAD_CENTRE, directions, placed_info

#: Every head is scaled to this radius, in metres, so that a place means the same in all.
_RADIUS = 0.095
#: An electrode on the forehead points this far to the front. Fz does not.
_FOREHEAD = 0.9
_GRID_STEP, _GRID_RADIUS, _GRID_FLOOR = 0.0125, 0.082, -0.05
#: Berg and Scherg's three dipoles that stand for one in the four shells of `mne.make_sphere_model`:
#: the factor on the place, and the weight.
_BERG = (0.94483599, 0.4147142), (0.66776042, 2.07180171), (-0.29131729, -0.03085045)


@cache
def grid() -> Floats:
    """Return the places, from the centre: right, front, up. None is at it, where MNE fails."""
    line = np.arange(-6.5, 7) * _GRID_STEP
    places = np.stack(np.meshgrid(line, line, line), axis=-1).reshape(-1, 3)
    return places[(np.linalg.norm(places, axis=1) < _GRID_RADIUS) & (places[:, 2] > _GRID_FLOOR)]


def meg_lead_field(info: mne.Info, rows: Ints) -> Floats:
    """Return the patterns, as ``(n_places, n_channels, 3)``."""
    places = {"rr": grid() + HEAD_CENTRE, "nn": np.tile([0.0, 0, 1], (len(grid()), 1))}
    with mne.use_log_level("error"):
        space = mne.setup_volume_source_space(pos=places)
        sphere = mne.make_sphere_model(HEAD_CENTRE, None)
        forward = mne.make_forward_solution(info, None, space, sphere, eeg=False)
    order = mne.pick_channels(forward.ch_names, [info.ch_names[row] for row in rows], ordered=True)
    return forward["sol"]["data"][order].reshape(len(rows), -1, 3).swapaxes(0, 1)


def eeg_lead_field(electrodes: Floats) -> Floats:
    """Return the same for ``electrodes`` on the scalp, given by their directions.

    MNE's forward model gives these too, but takes seconds to compile where Numba is installed.
    """
    scalp = _RADIUS * electrodes / np.linalg.norm(electrodes, axis=1, keepdims=True)
    field = np.zeros((len(grid()), len(scalp), 3))
    for depth, weight in _BERG:
        # A dipole in a uniform sphere (Mosher, Leahy and Lewis, 1999).
        ray = scalp - depth * grid()[:, None]
        length = np.linalg.norm(ray, axis=2, keepdims=True)
        bend = _RADIUS * length * (_RADIUS * length + np.sum(scalp * ray, axis=2, keepdims=True))
        field += weight * (2 * ray / length**3 + (length * scalp + _RADIUS * ray) / bend)
    return field / (4 * np.pi)


@lru_cache(maxsize=4)
def _eeg_head(directions_key: bytes, derivation_key: bytes, form: str) -> Head:
    outward = np.frombuffer(directions_key).reshape(-1, 3)
    derivation = np.frombuffer(derivation_key).reshape(-1, len(outward))
    placed, info = np.asarray(derivation.any(axis=1)), placed_info(_RADIUS * outward + HEAD_CENTRE)
    forehead = np.abs(derivation) @ (outward[:, 1] > _FOREHEAD) > 0
    field = eeg_lead_field(outward)
    if form == CSD:
        with mne.use_log_level("error"):
            probe, sphere = mne.io.RawArray(np.eye(len(outward)), info), (*HEAD_CENTRE, _RADIUS)
            csd = mne.preprocessing.compute_current_source_density(probe, sphere)
        field = csd.get_data() @ field
    return Head.of(placed, derivation[placed] @ field, grid(), form == ELECTRODES, forehead)


def head_of(cap: Cap, usable: Bools) -> tuple[Head, str]:
    """Return the head for the ``usable`` channels of a cap, and what placed it; "" if nothing."""
    layout, rows, empty = cap.layout, cap.rows[usable], Head.empty(np.ones(usable.sum()))
    placed = layout.placed[usable]
    if placed.sum() < max(FEWEST_FOR_EYES, len(rows) / 2) or not layout.is_oriented:
        return empty, ""
    if layout.form != OTHER:
        keys = directions(layout.sensors).round(4).tobytes(), layout.derivation[usable].tobytes()
        return _eeg_head(*keys, layout.form), layout.placed_by
    if set(cap.info.get_channel_types(rows)) not in ({"mag"}, {"grad"}) or not placed.all():
        return empty, ""
    try:
        field = cap.projector[np.ix_(usable, usable)] @ meg_lead_field(cap.info, rows)
    except (ValueError, RuntimeError, TypeError):  # unknown coils
        return empty, ""
    return Head.of(placed, field, grid(), False, ~placed), layout.placed_by
