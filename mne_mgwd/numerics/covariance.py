"""Robust covariances of zero-mean vectors, and what their eigenvalues say about signal."""

import numpy as np
from scipy import special, stats

from .arrays import Bools, Floats, median, rows

#: With fewer observations per dimension, half of them cannot support a covariance.
MIN_ROWS_PER_DIM = 5
#: Relative singular value below which a direction is rounding (float32 included).
RANK_TOLERANCE = 1e-6
_CONCENTRATION_ROWS = 2048
_RIDGE = 1e-12
#: The runs of frames that go to the two halves of a held-out estimate in turn.
_RUNS = 8
_FACTOR_STEPS = 20
#: Times the median power, as a mean over channels, that ordinary noise does not reach.
_GLITCH = 50
# Shape, scale and shift of the gamma law that matches Tracy-Widom (Chiani, 2014).
_TRACY_WIDOM = (46.446, 0.186054, 9.84801)


def mahalanobis(x: Floats, cov: Floats) -> Floats:
    """Return the squared Mahalanobis distance of each row of ``x``."""
    white = x @ whitener(cov).T
    return np.einsum("ij,ij->i", white, white)


def whitener(cov: Floats) -> Floats:
    """Return ``W`` with ``W @ cov @ W.T = I``, whatever the units of the channels."""
    scale = np.sqrt(np.diag(cov))
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return (vectors / np.sqrt(np.maximum(values, _RIDGE * values[-1]))).T / scale


def data_subspace(cov: Floats) -> Floats:
    """Return a basis, one column per dimension, of the space that the data occupy."""
    scale = np.sqrt(np.diag(cov))
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * vectors[:, values > RANK_TOLERANCE**2 * values[-1]]


def whiten_within(noise_cov: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return the maps from channels to white coordinates of a subspace, and back."""
    white = whitener(noise_cov)
    axes, triangle = np.linalg.qr(white @ basis)
    # Built from the basis, the way back cannot leave the subspace.
    return axes.T @ white, np.linalg.solve(triangle.T, basis.T).T


def leave_one_out(distance: Floats, n_rows: int, n_dims: int, coverage: float) -> Floats:
    """Return the distances that rows would have, had they not entered the estimate."""
    own_share = distance * consistency(coverage, n_dims) / n_rows
    return distance * (1 - 1 / n_rows) / np.maximum(1 - own_share, 1e-12)


def distance_distribution(n_dims: int, n_rows: float) -> stats.distributions.rv_frozen:
    """Return the law of a new row's distance: Hotelling's, or χ² if ``n_rows`` is inf."""
    if np.isinf(n_rows):
        return stats.chi2(n_dims)
    spare = n_rows - n_dims + 1
    return stats.f(n_dims, spare, scale=n_dims * n_rows / spare)


#: Share of Gaussian rows that the last reweighting step keeps.
FINAL_COVERAGE = 0.999


def robust_covariance(x: Floats) -> tuple[Floats, Bools]:
    """Estimate a covariance by reweighted minimum covariance determinant (MCD).

    Return the rows of ``x`` that entered it too. With fewer than ``MIN_ROWS_PER_DIM`` rows per
    dimension, outliers are judged by their length alone and the estimate may be singular.
    """
    n_rows, n_dims = x.shape
    if n_rows < MIN_ROWS_PER_DIM * n_dims:
        length = _scaled_length(x)
        support = length <= np.median(length) * max(3, 12 / n_dims)
        return _scatter(x[support]), support
    # The search needs only a subset; an odd stride avoids locking onto one channel of a
    # regular layout of epochs.
    subset = x[:: (n_rows // max(_CONCENTRATION_ROWS, 30 * n_dims)) | 1]
    cov, support = _concentrate(subset)
    cov, support = _reweight(subset, cov, support, (0.975,) * 3 + (FINAL_COVERAGE,))
    if len(subset) < n_rows:
        cutoff = distance_distribution(n_dims, support.sum()).ppf(FINAL_COVERAGE)
        support = mahalanobis(x, cov) <= cutoff
        cov = _scatter(x[support]) * consistency(FINAL_COVERAGE, n_dims)
    return _reweight(x, cov, support, (FINAL_COVERAGE,))


def covariance_within(x: Floats, basis: Floats) -> tuple[Floats, Bools]:
    """Return `robust_covariance` for channels that occupy only the columns of ``basis``."""
    cov, support = robust_covariance(x @ np.linalg.pinv(basis).T)
    # Through a square root, so that rounding cannot make a tiny variance negative.
    values, vectors = np.linalg.eigh(cov)
    root = basis @ (vectors * np.sqrt(np.maximum(values, 1e-15 * values[-1])))
    return root @ root.T, support


def _scatter(x: Floats) -> Floats:
    cov = x.T @ x / len(x)
    # A channel that is silent in these rows must not divide by zero later.
    cov[np.diag_indices_from(cov)] += 1e-30 * max(cov.max(), 1e-200)
    return cov


def _scaled_length(x: Floats) -> Floats:
    spread = np.maximum(median(x**2, 0), 1e-12 * np.mean(x**2, axis=0) + 1e-300)
    return x**2 @ (1 / spread)


def consistency(coverage: float, n_dims: int) -> float:
    """Return the factor that undoes keeping only the central ``coverage`` of Gaussian rows."""
    return coverage / special.chdtr(n_dims + 2, special.chdtri(n_dims, 1 - coverage))


def _concentrate(x: Floats) -> tuple[Floats, Bools]:
    """Run the concentration steps of FastMCD from the half nearest to the origin."""
    n_rows, n_dims = x.shape
    half = (n_rows + n_dims + 1) // 2
    distance = _scaled_length(x)
    for _ in range(6):
        support = distance <= np.partition(distance, half - 1)[half - 1]
        cov = _scatter(x[support])
        distance = mahalanobis(x, cov)
    return cov * max(np.median(distance) / special.chdtri(n_dims, 0.5), 1.0), support


def _reweight(
    x: Floats, cov: Floats, support: Bools, coverages: tuple[float, ...]
) -> tuple[Floats, Bools]:
    n_dims = x.shape[1]
    for coverage in coverages:
        n_used = int(support.sum())
        distance = mahalanobis(x, cov)
        distance[support] = leave_one_out(distance[support], n_used, n_dims, coverage)
        inside = distance <= distance_distribution(n_dims, n_used).ppf(coverage)
        if inside.sum() <= max(n_dims, len(x) // 4):
            break
        support = inside
        cov = _scatter(x[support]) * consistency(coverage, n_dims)
    return cov, support


def held_out_axes(frames: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Return the rising powers and the axes of ``(n_frames, n_rows, n_dims)``, summed over rows.

    Where frames are few, the weakest axes of a plain estimate are far too weak, and every frame
    that was not in it would look loud. So the powers are those that each half of the frames has
    along the other half's axes. The halves fade into each other, so that a small change of the
    ``weights`` moves no frame across.
    """
    weights = np.ones(len(frames)) if weights is None else weights
    # Long runs, because neighbouring frames share their coefficients.
    run = (np.cumsum(weights) - weights / 2) / weights.sum() * min(_RUNS, max(len(frames), 2))
    in_first = np.clip(0.5 + 3 * np.sin(np.pi * run), 0, 1)
    covs = []
    for part in (weights * in_first, weights * (1 - in_first)):
        x = rows(frames[part > 0] * np.sqrt(part[part > 0] / part.sum())[:, None, None])
        covs.append(x.T @ x)
    powers = np.zeros(frames.shape[2])
    for one, other in (covs, covs[::-1]):
        values, axes = np.linalg.eigh(one)
        powers += _shared_where_empty(np.sum(axes * (other @ axes), axis=0), values) / 2
    values, axes = np.linalg.eigh(covs[0] + covs[1])
    return _shared_where_empty(np.sort(powers), values), axes


def _shared_where_empty(powers: Floats, eigenvalues: Floats) -> Floats:
    """Even out the powers of the axes that the data do not reach, since those point anywhere."""
    if (empty := eigenvalues < 1e-13 * eigenvalues[-1]).any():
        powers[empty] = powers[empty].mean()
    return powers


def without_glitches(frames: Floats) -> Floats:
    """Turn down the few of ``(n_frames, n_rows, n_dims)`` that would outweigh all the others."""
    power = np.einsum("frc,frc->fc", frames, frames).astype(float, copy=False)
    size = np.mean(power / (median(power, 0) + 1e-30 * power.max() + 1e-300), axis=1)
    return frames / np.maximum(size / _GLITCH, 1)[:, None, None]


def noise_edge(n_dims: int, n_rows: float, probability: float) -> float:
    """Return the eigenvalue that white noise exceeds with the given probability."""
    shape, scale, shift = _TRACY_WIDOM
    quantile = special.gammainccinv(shape, probability) * scale - shift
    a, b = np.sqrt(n_rows - 0.5), np.sqrt(n_dims - 0.5)
    return float(((a + b) ** 2 + quantile * (a + b) * np.cbrt(1 / a + 1 / b)) / n_rows)


def above_noise(values: Floats, n_dims: int, n_rows: float, probability: float) -> Bools:
    """Mark the ascending eigenvalues that noise in the remaining dimensions cannot explain."""
    above = np.zeros(len(values), bool)
    for n_found, value in enumerate(values[::-1]):
        if value <= max(noise_edge(n_dims - n_found, n_rows, probability), 1):
            break
        above[-1 - n_found] = True
    return above


def noise_along(values: Floats, n_dims: int, n_rows: float) -> Floats:
    """Return the noise power along each sample eigenvector, for ascending eigenvalues.

    It is not 1: a strong eigenvector leans toward the noise that it was computed from,
    and a weak one away from it. This is Stein's correction, with the repulsion between
    close eigenvalues smoothed.
    """
    occupied = values[-int(np.ceil(n_rows)) :]
    gaps = values[:, None] - occupied
    closeness = n_rows ** (-2 / 3) * values[:, None] * occupied
    repulsion = values * np.sum(gaps / (gaps**2 + closeness + 1e-300), axis=1)
    return np.maximum((abs(n_rows - n_dims) - 1 + 2 * repulsion) / n_rows, 0.25)


def signal_along(values: Floats, n_dims: int, n_rows: float) -> Floats:
    """Return the true signal power along each sample eigenvector; 0 within the noise's bulk.

    A sample eigenvalue is too large, and its vector misses the true one (the spiked model).
    """
    ratio = n_dims / n_rows
    strong = values > (1 + np.sqrt(ratio)) ** 2
    middle = values[strong] - 1 - ratio
    spike = (middle + np.sqrt(middle**2 - 4 * ratio)) / 2
    signal = np.zeros(len(values))
    signal[strong] = (spike**2 - ratio) / (spike + ratio)
    return signal


def combined_rows(n_dims: int, n_rows: float, n_noise_rows: float) -> float:
    """Return the rows that give the same noise edge with a known covariance (Wachter's law)."""
    data, noise = n_dims / n_rows, n_dims / n_noise_rows
    root = (1 + np.sqrt(data + noise - data * noise)) / (1 - noise)
    return float(n_dims / (root - 1) ** 2)


def regression(cov: Floats, wanted: Bools, given: Bools) -> Floats:
    """Return the weights of all channels that predict the ``wanted`` from the ``given``."""
    scale = np.sqrt(np.diag(cov))[given]
    units = np.outer(scale, scale)
    inverse = np.linalg.pinv(cov[np.ix_(given, given)] / units, 1e-12, hermitian=True) / units
    weights = np.zeros((wanted.sum(), len(cov)))
    weights[:, given] = cov[np.ix_(wanted, given)] @ inverse
    return weights


def unexplained(precision: Floats) -> Floats:
    """Return the map to what `regression` on all the others leaves of each channel."""
    return precision / np.diag(precision)[:, None]


def own_variance(
    cov: Floats, basis: Floats, projector: Floats | None, edge: float, within: float
) -> Floats:
    """Return each channel's variance without the common factors (principal-axis factoring).

    It is that before any ``projector`` took the channels to ``basis``, to the share ``within``.
    Without one, it does not depend on their units. Eigenvalues above ``edge`` are factors.
    """
    spread = np.sqrt(np.diag(cov))
    space = np.linalg.qr(basis / spread[:, None])[0].T / spread
    data, own = space @ cov @ space.T, spread**2
    patterns = space if projector is None else space @ projector
    for _ in range(_FACTOR_STEPS):
        noise = patterns * np.sqrt(own)
        # SciPy's generalised eigh would keep the other threads waiting.
        to_white = np.linalg.inv(np.linalg.cholesky(noise @ noise.T))
        values, axes = np.linalg.eigh(to_white @ data @ to_white.T)
        rest = slice(len(values) - min(int(np.sum(values > edge)), len(values) // 2))
        weights = ((to_white @ noise).T @ axes[:, rest]) ** 2
        # The constant damps channels that the factors explain almost fully.
        change = (weights @ np.maximum(values[rest], 0) + 0.05) / (weights.sum(axis=1) + 0.05)
        own = np.maximum(own * change, 1e-10 * spread**2)
        if np.abs(change - 1).max() < within:
            break
    return own
