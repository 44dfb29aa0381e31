"""The null distribution of the statistic, with a known or an estimated covariance.

In large samples the statistic is ``Σ Zₖ² / (k(k + 1))``, where ``Zₖ`` is the sample's
k-th Legendre component. With a known covariance the ``Zₖ`` are independent. An estimate
from ``N`` rows is off by a common factor, which moves all ``n`` distances of a window
together: it adds ``n / N`` to the variance along one direction of ``Z``, or takes that
much away when the window's own rows made the estimate. That ratio is the *inflation*.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

from .arrays import Floats

_ORDERS = np.arange(1, 41)
_STEP = 0.15
_RADII = np.exp(np.arange(-28, 12, _STEP))


def p_value(statistic: float, n: int, n_dims: int = 1, inflation: float = 0.0) -> float:
    """Return the chance that ``n`` noise distances give at least this statistic."""
    weights = _weights(n_dims, inflation)
    p = _limit_tail(statistic, weights)
    if inflation == 0 and 1e-12 < p < 0.5:
        p = _limit_tail(statistic - _small_sample_shift(p, n), weights)
    return p


def threshold(pfa: float, n: int, n_dims: int = 1, inflation: float = 0.0) -> float:
    """Return the statistic that ``n`` noise distances exceed with probability ``pfa``."""
    return _limit_threshold(pfa, n_dims, round(inflation, 2)) + _small_sample_shift(pfa, n)


def _small_sample_shift(p: float, n: int) -> float:
    """Interpolate in 1/n between the limit and the exact answer for one value."""
    return float(-1 - np.log(p / 2 * (1 - p / 2)) - _limit_threshold(p, 1, 0.0)) / n


@lru_cache(maxsize=1024)
def _limit_threshold(p: float, n_dims: int, inflation: float) -> float:
    weights = _weights(n_dims, inflation)
    highest = 2 + 80 * weights.max()
    return float(optimize.brentq(lambda t: _limit_tail(t, weights) - p, 0.05, highest, xtol=1e-6))


def _weights(n_dims: int, inflation: float) -> Floats:
    """Return the weights of the χ²₁ variables that the statistic is a sum of."""
    root = 1 / np.sqrt(_ORDERS * (_ORDERS + 1))
    direction = root * _scale_direction(n_dims)
    return np.linalg.eigvalsh(np.diag(root**2) + inflation * np.outer(direction, direction))


@lru_cache(maxsize=64)
def _scale_direction(n_dims: int) -> Floats:
    """Return the Legendre components of a standardised χ² variable."""
    nodes, node_weights = special.roots_legendre(400)
    score = (special.chdtri(n_dims, (1 - nodes) / 2) - n_dims) / np.sqrt(2 * n_dims)
    basis = legendre.legvander(nodes, _ORDERS[-1])[:, 1:] * np.sqrt(2 * _ORDERS + 1)
    return (score * node_weights / 2) @ basis


def _limit_tail(statistic: float, weights: Floats) -> float:
    """Invert the moment generating function along a ray, which is exact far into the tail."""
    x = statistic - 1 / (_ORDERS[-1] + 1)  # the mean of the components left out
    if x <= 0:
        return 1.0
    pole = 0.5 / weights.max()
    ray = _RADII * np.exp(1j * np.pi / 3)
    s = pole - min(pole / 2, 1 / x) + ray
    log_mgf = -0.5 * np.log1p(-2 * np.outer(s, weights)).sum(axis=1)
    return float(np.clip(np.sum(np.exp(log_mgf - s * x) / s * ray).imag * _STEP / np.pi, 0, 1))
