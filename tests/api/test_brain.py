"""What is the brain's stays, or its loss is named."""

import numpy as np
import pytest
from helpers import CAP, dipole_patterns, flat, gain, pink, scalp_eeg

from mne_mgwd import MGWD, denoise

CLINICAL = [name for name in CAP if name[:2] not in ("AF", "FC", "CP", "PO", "Oz")]


def plus(raw, x):
    out = raw.copy()
    out[:] = flat(raw) + x
    return out


def kept(raw, planted, noise):
    clean = MGWD(noise=noise).fit(plus(raw, planted)).transform
    return np.sum((flat(clean(plus(raw, planted))) - flat(clean(raw))) * planted) / np.sum(
        planted**2
    )


def test_auto_keeps_cortex_under_one_electrode_and_cleans_a_poor_one():
    brain, rng = scalp_eeg(CLINICAL), np.random.default_rng(0)
    noise = np.zeros(flat(brain).shape)
    noise[CLINICAL.index("F4")] = 1.2e-5 * pink((brain.n_times,), rng, 0)
    raw, place = plus(brain, noise), np.array([[-0.066, 0, -0.005]])
    rhythm = 2e-6 * dipole_patterns(raw.info, place, place) * np.sin(2 * np.pi * 6 * raw.times)
    assert kept(raw, rhythm, "auto") > 0.95
    assert (
        gain(flat(brain).ravel(), flat(raw).ravel(), flat(denoise(raw, noise="auto")).ravel()) > 5
    )


def test_sensor_by_name_says_what_it_costs():
    raw = scalp_eeg(CLINICAL)
    raw = plus(raw, 5e-6 * pink(flat(raw).shape, np.random.default_rng(0)))
    (note,) = [n for n in denoise(raw, noise="sensor", return_log=True)[1].notes if "loses" in n]
    most, place = float(note.split("up to ")[1].split("%")[0]) / 100, np.array([[-0.06, 0, 0]])
    rhythm = 1e-6 * dipole_patterns(raw.info, place, place) * np.sin(2 * np.pi * 6 * raw.times)
    assert 0.05 < 1 - kept(raw, rhythm, "sensor") < most


@pytest.fixture
def sleeper():
    return scalp_eeg(["F3", "C3", "O1"], seconds=120)


def test_runs_of_slow_waves_stay_with_three_channels(sleeper):
    envelope = np.exp(-(((sleeper.times % 15 - 7) / 1.5) ** 2))
    waves = np.outer([1, 0.9, 0.5], 1.5e-4 * envelope * np.sin(2 * np.pi * 1.1 * sleeper.times))
    assert kept(sleeper, waves, "artifacts") > 0.85


def test_k_complexes_that_go_are_named_with_a_remedy_that_works(sleeper):
    t = sleeper.times % 15
    wave = 0.6 * np.exp(-(((t - 5.45) / 0.25) ** 2)) - np.exp(-(((t - 5) / 0.15) ** 2))
    waves = np.outer([1, 0.9, 0.5], 1.5e-4 * wave)
    notes = denoise(plus(sleeper, waves), noise="auto", return_log=True)[1].notes
    assert any(n.startswith("warning") and '["bad_channels", "eyes"]' in n for n in notes)
    assert kept(sleeper, waves, ["bad_channels", "eyes"]) > 0.95
    assert not any("slept" in n for n in denoise(sleeper, noise="auto", return_log=True)[1].notes)


def test_one_slow_swing_is_no_rhythm():
    raw = scalp_eeg(CAP[::4])
    times = raw.times % 16 - 8
    added = np.outer(np.linspace(1, 2, 8), 1e-3 * times * np.exp(-0.5 * (times / 0.5) ** 2))
    left = flat(denoise(plus(raw, added), noise="artifacts")) - flat(raw)
    assert np.linalg.norm(left) < 0.3 * np.linalg.norm(added)


def test_the_forehead_of_a_sparse_cap_is_not_bad_for_its_restless_eyes():
    raw = scalp_eeg(["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"])
    eyes = np.outer(
        [1, 0.95] + [0] * 6, 10 * flat(raw).std() * pink((raw.n_times,), np.random.default_rng(0))
    )
    assert not denoise(plus(raw, eyes), noise="bad_channels", return_log=True)[1].bad_channels
