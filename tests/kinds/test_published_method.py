import numpy as np
import pytest
import pywt
from helpers import assert_close, sorted_formula
from scipy import signal, stats

from mne_mgwd import denoise_array
from mne_mgwd.numerics.thresholds import threshold
from mne_mgwd.simulation import add_noise, output_snr, synthetic_signal


def test_agrees_with_a_plain_implementation_away_from_the_ends():
    truth = synthetic_signal("bumps-blocks", n_times=16384)[:2]
    cov = np.array([[1.0, 0.3], [0.3, 0.5]])
    x = truth + np.random.default_rng(0).multivariate_normal([0, 0], cov, 16384).T
    coefficients = pywt.wavedec(x, "db8", level=5)
    for details in coefficients[1:]:
        u = stats.chi2.cdf(np.sum(details * np.linalg.solve(cov, details), axis=0), 2)
        windows = np.lib.stride_tricks.sliding_window_view(np.minimum(u, 1 - 1e-16), 57)
        details[:, 28:-28] *= sorted_formula(windows) >= threshold(0.005, 57)
    expected = pywt.waverec(coefficients, "db8")
    result = denoise_array(x, method="paper", noise_cov=cov)
    assert_close(result[:, 2000:-2000], expected[:, 2000:-2000])


@pytest.mark.parametrize(
    ("name", "published", "margins"),
    [("heavy-doppler", 12.58, (-0.5, 4)), ("bumps-blocks", 10.40, (-1, 3))],
)
def test_reaches_table_one_at_0_db(name, published, margins):
    truth = synthetic_signal(name)
    for method, margin in zip(("paper", "adaptive"), margins, strict=True):
        results = [denoise_array(add_noise(truth, 0, rng=i), method=method) for i in range(8)]
        assert np.mean([output_snr(truth, x) for x in results]) > published + margin


@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym12", "coif17", "db38", "dmey"])
def test_any_orthogonal_wavelet_denoises(wavelet, method):
    truth = synthetic_signal("heavy-doppler", n_times=2001)
    clean = denoise_array(add_noise(truth, 0, rng=0), method=method, wavelet=wavelet)
    assert output_snr(truth, clean).mean() > 7


def test_simulated_noise_has_the_requested_size_and_correlation():
    truth = signal.chirp(np.linspace(0, 1, 50000), 5, 1, 50) * np.array([[1], [100]])
    noisy = add_noise(truth, [3, -3], correlation=0.4, rng=0)
    np.testing.assert_allclose(output_snr(truth, noisy), [3, -3], atol=0.1)
    assert np.corrcoef(noisy - truth)[0, 1] == pytest.approx(0.4, abs=0.02)
