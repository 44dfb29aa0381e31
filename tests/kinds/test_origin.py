"""The origin of a pattern, and that noise="artifacts" keeps the brain's."""

import mne
import numpy as np
import pytest
from helpers import CAP, cap_info, dipole_patterns, eye_activity, flat, head_for, pink, scalp_eeg

from mne_mgwd import denoise
from mne_mgwd.kinds.eyes.clues import by_shape
from mne_mgwd.numerics.head import ORIGINS, origin_of
from mne_mgwd.recording.lead_field import eeg_lead_field, grid
from mne_mgwd.recording.positions import HEAD_CENTRE, placed_info

RAW = scalp_eeg()
PLACES = np.array([[0, -0.03, 0.05], [0, 0.02, 0.055], [0.055, 0, 0], [-0.02, -0.05, 0.02]])
CORTEX = dipole_patterns(RAW.info, PLACES, PLACES + 0.02).T
POSITIONS = np.array([channel["loc"][:3] for channel in RAW.info["chs"]])
WAVES = {
    "K-complex": lambda t: (
        np.exp(-0.5 * (t / 0.1) ** 2) - 0.6 * np.exp(-0.5 * ((t - 0.4) / 0.15) ** 2)
    ),
    "spike": lambda t: (
        np.exp(-0.5 * (t / 0.012) ** 2) + 0.4 * np.exp(-0.5 * ((t - 0.16) / 0.06) ** 2)
    ),
}


def origins(patterns, info=RAW.info):
    scale = np.linspace(1, 3, info["nchan"])
    head = head_for(info, scale)
    return [ORIGINS[origin_of(pattern / scale, head)] for pattern in patterns]


def test_each_origin_is_told_under_any_reference():
    eyes, onsets = eye_activity(RAW.info, 2000)
    patterns = [*CORTEX, *(eyes[:, at[0] + 35] for at in onsets), np.eye(32)[9], np.ones(32)]
    want = ["brain"] * 4 + ["eyes"] * 2 + ["electrode", "reference"]
    assert origins(patterns) == want
    assert origins([p - p[15] for p in patterns[:-1]]) == want[:-1]


def test_few_channels_call_nothing_brain():
    assert "brain" not in origins(CORTEX[:, ::3], RAW.copy().pick(range(0, 32, 3)).info)


def test_a_dipole_under_meg_sensors_is_the_brains(read):
    info = read("meg306").pick("grad").del_proj().info
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", mne.transforms.translation(z=0.04))
    dipole = mne.Dipole([0], [[0.04, 0.01, 0.07]], [1], [[0, 1, 0]], [1])
    forward = mne.make_forward_dipole(dipole, mne.make_sphere_model((0, 0, 0.04), None), info)[0]
    patterns = forward["sol"]["data"][:, 0].astype(float), np.random.default_rng(0).normal(size=204)
    assert origins(patterns, info) == ["brain", "unknown"]


def test_blinks_are_told_by_their_course():
    times, noise = np.arange(2000) / 32, np.random.default_rng(0).standard_normal(2000)
    blinks, slow = (20 * np.exp(-0.5 * ((times % 5 - 2) / width) ** 2) for width in (0.07, 0.3))
    courses = -blinks, blinks * np.sign(np.sin(times * np.pi / 5)), slow, 0
    assert [by_shape(c + noise, 32) for c in courses] == [1, 0, 0, 0]


def share_kept(added, noise="artifacts", raw=RAW):
    given = mne.io.RawArray(flat(raw) + added, raw.info)
    left = flat(denoise(given, noise=noise)) - flat(denoise(raw, noise=noise))
    return np.sum(left * added) / np.sum(added**2)


@pytest.mark.parametrize("noise", ["artifacts", "auto"])
@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("place", [1, 2])
def test_large_brain_events_stay_where_their_origin_can_be_told(noise, wave, place):
    added = 2e-4 * np.outer(CORTEX[place], WAVES[wave](RAW.times % 8 - 4))
    nameless = RAW.copy().set_montage(None).rename_channels(lambda name: f"x{name}")
    assert share_kept(added, noise) > 0.9 and share_kept(added, "artifacts", nameless) < 0.5


@pytest.mark.parametrize("mover", ["reference", "cap", "cables", "broadband"])
def test_movement_still_goes(mover):
    rng = np.random.default_rng(0)
    pattern = {
        "reference": np.ones(32),
        "cap": (POSITIONS[:, 1] - 0.01) / 0.09,
        "cables": rng.uniform(0.2, 1, 32),
        "broadband": CORTEX[0],
    }[mover]
    course = WAVES["K-complex"](RAW.times % 8 - 4)
    if mover == "broadband":
        course = np.abs(course) * pink(course.shape, rng, 0.5)
    assert share_kept(3e-4 * np.outer(pattern, course)) < 0.25


def test_cortex_under_one_electrode_of_a_sparse_cap_is_brain_and_that_electrode_is_not():
    info = cap_info([name for name in CAP if len(name) < 3 or name.startswith("Fp")])
    patch = dipole_patterns(info, np.array([[0, 0.01, 0.06]]), np.array([[0, 0, 1.0]]))[:, 0]
    assert origins([patch, patch == patch.max()], info) == ["brain", "electrode"]


def test_the_lead_field_is_that_of_mne():
    outward = np.random.default_rng(0).standard_normal((20, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    places = {"rr": grid() + HEAD_CENTRE, "nn": np.tile([0.0, 0, 1], (len(grid()), 1))}
    space = mne.setup_volume_source_space(pos=places)
    sphere = mne.make_sphere_model(HEAD_CENTRE, 0.095)
    info = placed_info(0.095 * outward + HEAD_CENTRE)
    want = mne.make_forward_solution(info, None, space, sphere, meg=False)["sol"]["data"]
    got = eeg_lead_field(outward).swapaxes(0, 1).reshape(want.shape)
    assert np.linalg.norm(got - want) < 1e-3 * np.linalg.norm(want)
