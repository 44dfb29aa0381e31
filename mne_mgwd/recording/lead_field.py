"""What a dipole at each place in a spherical head looks like at the channels."""

from functools import cache, lru_cache

import mne
import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.head import FEWEST_FOR_EYES, Head
from .positions import HEAD_CENTRE, head_centre, head_positions, placed_info
from .projectors import active_projector

#: Every head is scaled to this radius, in metres, so that a place means the same in all.
_RADIUS = 0.095
#: An electrode on the forehead points this far to the front. Fz does not.
_FOREHEAD = 0.9
_GRID_STEP, _GRID_RADIUS, _GRID_FLOOR = 0.0125, 0.082, -0.05


@cache
def grid() -> Floats:
    """Return the places, from the centre: right, front, up. None is at it, where MNE fails."""
    line = np.arange(-6.5, 7) * _GRID_STEP
    places = np.stack(np.meshgrid(line, line, line), axis=-1).reshape(-1, 3)
    return places[(np.linalg.norm(places, axis=1) < _GRID_RADIUS) & (places[:, 2] > _GRID_FLOOR)]


def directions(positions: Floats) -> Floats:
    """Return the unit vectors from the centre of the head to EEG electrodes."""
    outward = positions - head_centre(positions)
    return outward / np.linalg.norm(outward, axis=1, keepdims=True)


def meg_lead_field(info: mne.Info, rows: Ints) -> Floats:
    """Return the patterns, as ``(n_places, n_channels, 3)``."""
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model(HEAD_CENTRE, None)
        forward = _forward(info, sphere, eeg=False)
    names = [info.ch_names[row] for row in rows]
    return _by_place(forward)[:, mne.pick_channels(forward.ch_names, names, ordered=True)]


@lru_cache(maxsize=4)
def _eeg_head(directions_key: bytes, placed_key: bytes) -> Head:
    outward, placed = np.frombuffer(directions_key).reshape(-1, 3), np.frombuffer(placed_key, bool)
    with mne.use_log_level("error"):
        forward = _forward(placed_info(_RADIUS * outward + HEAD_CENTRE), _shells(), meg=False)
    forehead = np.zeros(len(placed), bool)
    forehead[placed] = outward[:, 1] > _FOREHEAD
    return Head.of(placed, _by_place(forward), grid(), True, forehead)


@cache
def _shells() -> mne.bem.ConductorModel:
    return mne.make_sphere_model(HEAD_CENTRE, _RADIUS)


def _forward(info: mne.Info, sphere: mne.bem.ConductorModel, **kinds: bool) -> mne.Forward:
    places = {"rr": grid() + HEAD_CENTRE, "nn": np.tile([0.0, 0, 1], (len(grid()), 1))}
    return mne.make_forward_solution(
        info, None, mne.setup_volume_source_space(pos=places), sphere, **kinds
    )


def _by_place(forward: mne.Forward) -> Floats:
    return forward["sol"]["data"].reshape(forward["nchan"], -1, 3).swapaxes(0, 1)


def head_of(info: mne.Info, rows: Ints) -> tuple[Head, str]:
    """Return the head of a group, and what placed it."""
    types, (positions, placed_by) = set(info.get_channel_types(rows)), head_positions(info, rows)
    placed = np.isfinite(positions[:, 0])
    if placed.sum() < max(FEWEST_FOR_EYES, len(rows) / 2):
        return Head.empty(np.ones(len(rows))), ""
    if types == {"eeg"}:
        head = _eeg_head(directions(positions[placed]).round(4).tobytes(), placed.tobytes())
    elif types in ({"mag"}, {"grad"}) and placed.all():
        try:
            field = active_projector(info)[np.ix_(rows, rows)] @ meg_lead_field(info, rows)
        except (ValueError, RuntimeError, TypeError):  # no head position, or unknown coils
            return Head.empty(np.ones(len(rows))), ""
        head = Head.of(placed, field, grid(), False, np.zeros(len(rows), bool))
    else:
        return Head.empty(np.ones(len(rows))), ""
    return head, placed_by
