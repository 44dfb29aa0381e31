import mne
import numpy as np
import pytest
from helpers import signal_and_noise, wrap
from numpy.testing import assert_allclose
from scipy import linalg, signal
from sklearn.covariance import MinCovDet

from mne_mgwd import denoise
from mne_mgwd.numerics.covariance import robust_covariance


def correlated(m, n, rng):
    mixing = np.linalg.cholesky(0.5 + 0.5 * np.eye(m)) * rng.uniform(0.3, 3, (m, 1))
    return mixing @ rng.standard_normal((m, n)), mixing @ mixing.T


@pytest.mark.parametrize("outliers", [0, 0.2])
@pytest.mark.parametrize("m", [1, 5])
def test_covariance_agrees_with_min_cov_det(m, outliers):
    rng = np.random.default_rng(0)
    x, truth = correlated(m, 4000, rng)
    x[:, : int(outliers * 4000)] += 40 * (1 + rng.random((m, int(outliers * 4000))))
    ours = robust_covariance(x.T * 1e-13)[0] * 1e26
    assert_allclose(linalg.eigvalsh(ours, truth), 1, atol=0.13)
    # Before version 1.8, scikit-learn's estimate is low by a common factor.
    ratios = linalg.eigvalsh(ours, MinCovDet(random_state=0).fit(x.T).covariance_)
    assert_allclose(ratios / ratios.mean(), 1, atol=0.08)
    assert 0.85 < ratios.mean() < 1.25


def share_kept(m, n, draws, **options):
    rng = np.random.default_rng(m + n)
    raws = (wrap(correlated(m, n, rng)[0]) for _ in range(draws))
    logs = (denoise(raw, return_log=True, **options)[1] for raw in raws)
    return 1 - np.mean([log.rejected_fraction["eeg"] for log in logs], axis=0)


# With many channels a whole scale is one window, so each draw is one coin toss: only a
# large pfa can be measured in the time of a test. benchmarks/calibration.py does the rest.
@pytest.mark.parametrize(
    ("m", "n", "pfa", "draws"),
    [
        (1, 65536, 0.005, 30),
        (2, 4096, 0.05, 150),
        (8, 16384, 0.05, 100),
        (32, 4096, 0.1, 200),
        (64, 4096, 0.1, 200),
    ],
)
def test_published_method_keeps_pfa_of_pure_noise(m, n, pfa, draws):
    ratio = share_kept(m, n, draws, method="paper", pfa=pfa) / pfa
    assert np.all((ratio > 0.5) & (ratio < 2)), ratio


@pytest.mark.parametrize("pfa", [5e-4, 0.005, 0.05])
@pytest.mark.parametrize(("m", "n", "draws"), [(1, 65536, 15), (8, 32768, 4), (64, 16384, 1)])
def test_adaptive_method_keeps_pfa_of_pure_noise(m, n, draws, pfa):
    ratio = share_kept(m, n, draws, pfa=pfa, level=4) / pfa
    assert np.all((ratio > 0.5) & (ratio < 2)), ratio


def noise_covariance(raw):
    group = denoise(raw, return_log=True)[1]._record.groups["eeg"]
    return group.noise_correlation * np.outer(group.noise_level, group.noise_level)


def test_unequal_correlated_noise_is_recovered_beside_broadband_signal():
    worst = []
    for rng in map(np.random.default_rng, range(5)):
        noise, truth = correlated(24, 30000, rng)
        brain = signal.lfilter([1], [1, -0.95], rng.standard_normal((4, 30000)))
        estimate = noise_covariance(wrap(noise + rng.standard_normal((24, 4)) @ brain * 0.5))
        ratios = linalg.eigvalsh(estimate, truth)
        assert 0.9 < np.median(ratios) < 1.1
        worst.append(ratios.min())
    # The worst direction varies much between draws, so bound both the mean and each draw.
    assert np.mean(worst) > 0.5
    assert min(worst) > 0.45


@pytest.mark.parametrize("design", ["fir", "iir"])
@pytest.mark.parametrize("claimed", ["nothing", "too low"])
def test_a_low_pass_is_found_in_the_data_not_in_info(design, claimed):
    truth, noise = signal_and_noise(32, 20000)
    left = wrap(noise).filter(None, 40, method=design).get_data()
    raw = wrap(truth + left)
    if claimed == "too low":
        raw.filter(None, 10).apply_function(lambda _: truth + left, channel_wise=False)
    assert_allclose(np.diag(noise_covariance(raw)), left.var(axis=1), rtol=0.25)


def test_band_limited_signal_is_not_taken_for_filtered_noise():
    rng = np.random.default_rng(0)
    truth = signal.sosfilt(signal.butter(8, 0.1, output="sos"), rng.standard_normal((2, 20000)))
    raw = wrap(truth + 0.03 * rng.standard_normal(truth.shape))
    assert_allclose(np.diag(noise_covariance(raw)), 0.03**2, rtol=0.1)


def test_a_given_covariance_is_used_by_name_and_scaled_by_nave(method):
    _, noise = signal_and_noise()
    evoked = wrap(noise, "evoked")
    variances = np.arange(1, 7) * 1e-10
    cov = mne.Covariance(np.diag(variances[::-1]), evoked.ch_names[::-1], [], [], 1000)
    log = denoise(evoked, method=method, noise_cov=cov, return_log=True)[1]
    assert_allclose(log._record.groups["eeg"].noise_level ** 2, variances / 7)
    assert log.provenance["params"]["noise_cov"] == "given"
