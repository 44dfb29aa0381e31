import numpy as np
import pytest
from helpers import sorted_formula
from numpy.testing import assert_allclose
from scipy import special, stats

from mne_mgwd import multivariate_normality_test
from mne_mgwd.kinds.white.adaptive import shrink
from mne_mgwd.numerics.statistic import sliding_statistic
from mne_mgwd.numerics.thresholds import p_value, threshold


@pytest.mark.parametrize(
    ("dof", "window", "lanes"), [(1, 9, 70), (3, 86, 1), (64, 501, 2), (2, 3, 1), (300, 4000, 1)]
)
def test_sliding_statistic_agrees_with_the_sorted_formula(dof, window, lanes):
    distance = np.random.default_rng(0).chisquare(dof, (1500, lanes))
    inner = slice(5, 1490)
    window = min(window, 1485)
    result = sliding_statistic(distance, window, inner, dof)
    u = stats.chi2.cdf(distance[inner], dof)
    windows = np.lib.stride_tricks.sliding_window_view(u, window, axis=0)
    nearest = np.clip(np.arange(1500) - 5 - window // 2, 0, len(windows) - 1)
    assert_allclose(np.abs(result), sorted_formula(windows)[nearest], atol=5e-3)
    assert np.mean(np.sign(result) == np.sign(special.logit(windows).sum(-1))[nearest]) > 0.999


def test_extreme_distances_stay_finite_and_local():
    distance = np.random.default_rng(0).chisquare(2, (400, 1))
    spoilt = distance.copy()
    spoilt[100], spoilt[110] = 1e300, 0
    before, after = (sliding_statistic(d, 9, slice(0, 400), 2) for d in (distance, spoilt))
    assert np.isfinite(after).all() and after[100] > 20
    assert_allclose(after[130:], before[130:], atol=1e-9)


@pytest.mark.parametrize("dof", [1, 2, 6])
def test_the_papers_series_is_chi_squared_with_unit_eigenvalues(dof):
    h = [dof / 2 * 0.5**k for k in range(60)]
    c = [0.5 ** (dof / 2)]
    for n in range(1, 60):
        c.append(sum(h[n - r] * c[r] for r in range(n)) / n)
    t, n = np.linspace(0.1, 12, 30), np.arange(60)[:, None]
    terms = (-1) ** n * np.array(c)[:, None] * t ** (dof / 2 + n) / special.gamma(dof / 2 + n + 1)
    u = terms.sum(axis=0)
    assert_allclose(u, stats.chi2.cdf(t, dof), atol=1e-10)
    ours = sliding_statistic(t[:, None], 30, slice(0, 30), dof)
    assert abs(ours[0, 0]) == pytest.approx(sorted_formula(u), abs=1e-3)


@pytest.mark.parametrize(("pfa", "tabled"), [(0.1, 1.933), (0.05, 2.492), (0.01, 3.878)])
def test_thresholds_match_the_published_limit(pfa, tabled):
    assert threshold(pfa, 10**6) == pytest.approx(tabled, abs=2e-3)


@pytest.mark.parametrize("n", [3, 9, 29])
def test_thresholds_match_simulation(n):
    statistics = sorted_formula(np.random.default_rng(n).random((400_000, n)))
    for pfa in (0.1, 0.005, 5e-4):
        assert np.mean(statistics > threshold(pfa, n)) == pytest.approx(pfa, rel=0.2)


def test_the_smallest_pfa_matches_importance_sampling():
    rng, n, tilt = np.random.default_rng(0), 9, 0.25
    u = rng.random((200_000, n)) ** (1 / tilt)
    weights = np.prod(u ** (1 - tilt) / tilt, axis=1)
    low_side = (sorted_formula(u) > threshold(1e-5, n)) & (u.mean(axis=1) < 0.5)
    assert 2 * np.mean(weights * low_side) == pytest.approx(1e-5, rel=0.25)


def test_p_value_inverts_the_threshold():
    for pfa in (1e-5, 0.005, 0.1):
        assert p_value(threshold(pfa, 50), 50) == pytest.approx(pfa, rel=0.01)


def test_normality_test_agrees_with_scipy():
    cov = np.array([[2.0, 0.5], [0.5, 1.0]])
    x = np.random.default_rng(3).multivariate_normal([0, 0], cov, 200).T
    distance = np.sum(x * np.linalg.solve(cov, x), axis=0)
    known = {"df": 2, "loc": 0, "scale": 1}
    expected = stats.goodness_of_fit(stats.chi2, distance, known_params=known, n_mc_samples=4000)
    statistic, pvalue = multivariate_normality_test(x, cov)
    assert statistic == pytest.approx(expected.statistic)
    assert pvalue == pytest.approx(expected.pvalue, abs=0.05)


@pytest.mark.parametrize(("m", "n", "draws"), [(2, 30, 60), (3, 500, 600), (32, 400, 400)])
def test_p_values_are_uniform_with_an_estimated_covariance(m, n, draws):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((m, m)) * 1e-6
    samples = (mixing @ rng.standard_normal((m, n)) + 1 for _ in range(draws))
    assert (
        stats.kstest([multivariate_normality_test(x).pvalue for x in samples], "uniform")[1] > 0.01
    )


def test_normality_test_rejects_a_blink_and_bad_input():
    x = np.random.default_rng(0).standard_normal((3, 500))
    x[:, 10] = 1e6
    statistic, pvalue = multivariate_normality_test(x, np.eye(3))
    assert np.isfinite(statistic) and pvalue < 1e-6
    with pytest.raises(ValueError, match="transpose"):
        multivariate_normality_test(x.T)
    with pytest.raises(ValueError, match="NaN"):
        multivariate_normality_test(x * np.nan)


def test_shrinkage_agrees_with_a_plain_formula():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((200, 2, 3)) * np.linspace(0.5, 4, 200)[:, None, None]
    statistic, power = rng.uniform(0, 5, z.shape), z**2
    overall, always = np.array([1.0, 1.0, 4.0]), np.array([False, False, True])
    local = overall
    for width, doubt in ((27, 4), (9, 8)):
        starts = np.clip(np.arange(200) - width // 2, 0, 200 - width)
        mean = np.array([power[start : start + width].mean(axis=0) for start in starts])
        trust = np.maximum(1 - doubt / width * mean * local / (mean - local) ** 2, 0)
        local = local + trust * (mean - local)
        if width == 27:
            local = np.where((local < overall) & (mean < 1 + 1.5 * np.sqrt(2 / 27)), 1, local)
    share = 1 / np.maximum(local, 1)
    fired = (statistic >= 4) | (mean > 9)
    share = np.where(fired, np.minimum(share, 0.95), np.where(always, share, 1))

    removed, totals = z.copy(), np.empty((3, 200, 2))
    shrink(removed, power, statistic, 4.0, 9.0, overall, always, 9, 27, totals)
    assert_allclose(removed, z * share, atol=1e-9)
    assert_allclose(totals, [(share == 1).mean(-1), power.sum(-1), (removed**2).sum(-1)])
