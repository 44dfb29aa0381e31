"""The comparison methods in benchmarks/ must denoise, whatever the units."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from mne_mgwd.simulation import add_noise, output_snr

OPTIONS = {
    "mwd": {},
    "dwt_gof": {},
    "blfdr": {},
    "emd_it": {},
    "mwsd": {},
    "memd_it": {"n_directions": 6},
    "mmd": {"n_directions": 6},
}


@pytest.fixture(scope="module")
def baselines():
    for module in ("PyEMD", "pysdkit", "ssqueezepy"):
        pytest.importorskip(module, reason="needs the bench extra")
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "baselines.py"))


@pytest.mark.parametrize("name", OPTIONS)
def test_baseline_removes_noise_and_keeps_a_fast_burst(baselines, name):
    t = np.arange(512)
    burst = 4 * np.exp(-0.5 * ((t - 256) / 25) ** 2) * np.sin(t / 2)
    truth = 1e-6 * np.array([np.sin(t / 40) + burst, np.cos(t / 30) - burst])
    noisy = add_noise(truth, 5, rng=0)
    given = noisy.copy()
    out = baselines[name](given, **OPTIONS[name])
    np.testing.assert_array_equal(given, noisy)
    # Smoothing the burst away would give about 4 dB.
    assert output_snr(truth, out).min() > 7


def test_mcasseys_test_keeps_its_false_alarm_rate_and_finds_signal(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import mcassey

    test = mcassey.BinnedTest(stats.chi2.ppf(np.arange(1, 5) / 5, 3))
    distance = np.random.default_rng(0).chisquare(3, (85, 4000))
    quiet, loud = (test.sliding_statistic(k * distance, 85, slice(0, 85))[0] for k in (1, 2))
    limit = mcassey.limit(0.05, 85, 5)
    assert 0.03 < np.mean(quiet >= limit) < 0.06 and np.mean(loud >= limit) > 0.99
