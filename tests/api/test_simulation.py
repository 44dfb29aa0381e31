import mne
import numpy as np
import pytest
from helpers import gain
from scipy import signal, stats

from mne_mgwd import denoise
from mne_mgwd.simulation import output_snr, simulate_raw


def test_the_default_recording_is_that_of_version_0_1():
    noisy, truth = simulate_raw(duration=4)
    found = [1e6 * raw.get_data()[[0, 33], 500] for raw in (noisy, truth)]
    np.testing.assert_allclose(found, [[-8.717594, 30.555562], [-3.813873, 19.21268]], atol=1e-5)


def test_sensor_noise_is_coloured_and_as_strong_as_asked():
    noisy, truth = (raw.get_data() for raw in simulate_raw(noise="sensor", snr=6))
    snrs = np.sort(output_snr(truth, noisy))
    np.testing.assert_allclose(snrs, [6 - 20 * np.log10(3)] * 2 + [6] * 32, atol=0.1)
    power = signal.welch(noisy - truth, 250, nperseg=250)[1].mean(axis=0)
    assert power[9] / power[99] == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("noise", ["artifacts", "sensor"])
def test_each_kind_is_removed_by_its_own_option(noise):
    noisy, truth = simulate_raw(noise=noise)
    x, want, clean = (raw.get_data("eeg") for raw in (noisy, truth, denoise(noisy, noise=noise)))
    assert (stats.kurtosis(want[0]) < 1) == (noise == "artifacts")  # no blinks in the truth
    assert gain(want.ravel(), x.ravel(), clean.ravel()) > 5


def test_a_kind_that_is_not_simulated_says_so():
    with mne.use_log_level("warning"), pytest.warns(RuntimeWarning, match="white noise is added"):
        simulate_raw(noise="eyes", duration=4)
