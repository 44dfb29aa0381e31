"""The paper's test of multivariate normality, on its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .engine.checks import checked_array, checked_covariance
from .numerics.arrays import Floats
from .numerics.covariance import data_subspace, whiten_within
from .numerics.statistic import anderson_darling
from .numerics.thresholds import p_value

_LARGEST_SIMULATED = 200
_SIMULATIONS = 1999


class NormalityResult(NamedTuple):
    """The Anderson-Darling statistic of the distances, and its p-value."""

    statistic: float
    pvalue: float


def multivariate_normality_test(data: ArrayLike, cov: ArrayLike | None = None) -> NormalityResult:
    """Test whether samples come from a multivariate normal distribution.

    The Anderson-Darling statistic compares their squared Mahalanobis distances with those under
    normality. So it sees only the lengths of the whitened samples, not their directions.

    Parameters
    ----------
    data : array-like, shape (n_channels, n_times) or (n_times,)
        The samples, which must be independent of each other.
    cov : array-like, shape (n_channels, n_channels) | None
        The hypothesis is the normal distribution with zero mean and this covariance. With None it
        is any normal one: mean and covariance are estimated, and the p-value allows for that.

    Returns
    -------
    statistic : float
        Large when the distances do not fit.
    pvalue : float
        The probability of a statistic this large under the hypothesis.

    Notes
    -----
    With a given covariance the distances are χ², and with an estimated one they follow a scaled
    beta distribution. Dependent channels lower the degrees of freedom. For small samples with an
    estimated covariance, the p-value comes from a seeded simulation and is no smaller than 1/2000.

    Examples
    --------
    >>> import numpy as np
    >>> heavy_tailed = np.random.default_rng(0).standard_t(3, size=(4, 2000))
    >>> multivariate_normality_test(heavy_tailed).pvalue < 0.001
    True
    """
    x = np.atleast_2d(checked_array(data, (1, 2), fewest_samples=4)).astype(float)
    if not np.isfinite(x).all():
        raise ValueError("data holds NaN or inf. Drop those samples before the test.")
    n_channels, n = x.shape
    if cov is not None:
        known = checked_covariance(cov, n_channels, "cov")
        basis = data_subspace(known)
        distance = np.sum((whiten_within(known, basis)[0] @ x) ** 2, axis=0)
        statistic = anderson_darling(*_chi2_logs(distance, basis.shape[1]))
        return NormalityResult(statistic, p_value(statistic, n))

    if n < n_channels + 3:
        raise ValueError(
            f"{n} samples are too few to estimate the covariance of {n_channels} channels. "
            "data must have shape (n_channels, n_times): transpose it, or pass cov."
        )
    if np.any(np.ptp(x, axis=1) == 0):
        raise ValueError("data has a constant channel. Drop it before the test.")
    x = x - x.mean(axis=1, keepdims=True)
    x /= np.abs(x).max(axis=1, keepdims=True)
    sample_cov = x @ x.T
    white = whiten_within(sample_cov, data_subspace(sample_cov))[0] @ x
    rank = len(white)
    statistic = _fitted_statistic(np.sum(white**2, axis=0), rank)
    if n > _LARGEST_SIMULATED:
        return NormalityResult(statistic, p_value(statistic, n, rank, inflation=-1.0))
    draws = np.random.default_rng(0).standard_normal((_SIMULATIONS, n, rank))
    axes = np.linalg.qr(draws - draws.mean(axis=1, keepdims=True))[0]
    n_larger = sum(_fitted_statistic(row, rank) >= statistic for row in np.sum(axes**2, axis=2))
    return NormalityResult(statistic, (n_larger + 1) / (_SIMULATIONS + 1))


def _fitted_statistic(leverage: Floats, rank: int) -> float:
    n = len(leverage)
    share = np.clip(leverage * n / (n - 1), 0, 1)
    a, b = rank / 2, (n - rank - 1) / 2
    tails = special.betainc(a, b, share), special.betainc(b, a, 1 - share)
    return anderson_darling(*np.log(np.maximum(tails, 1e-300)))


def _chi2_logs(distance: Floats, dof: int) -> tuple[Floats, Floats]:
    log_cdf = np.log(np.maximum(stats.chi2.cdf(distance, dof), 1e-300))
    survival = stats.chi2.sf(distance, dof)
    # Where the survival function underflows it is twice the density, near enough.
    far = np.log(2) + stats.chi2.logpdf(np.maximum(distance, 1), dof)
    return log_cdf, np.where(survival > 1e-300, np.log(np.maximum(survival, 1e-300)), far)
