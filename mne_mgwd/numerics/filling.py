"""Stand in for missing samples during the transform."""

import numpy as np
from scipy import linalg

from .arrays import Bools, Floats, Ints, true_runs
from .covariance import regression

#: Gaps up to this long are predicted, from as many samples on either side.
_ORDER = 16
_MOST_STEPS = 30
#: The prediction replaces the mirror image where its error is this much below the usual step.
_PREDICTABLE = 0.05


def fill_gaps(x: Floats, gaps: Bools, cov: Floats | None, with_noise: bool = False) -> Floats:
    """Return a copy of ``(n_epochs, n_channels, n_times)`` with plausible values in the gaps.

    A gap takes what the whole channels predict for it, plus a mirror image of what they
    fail to predict next to it. It then has no step and about the right noise, so the
    samples and channels around it are judged as they would be without it.

    Without ``cov``, each channel is filled on its own. ``with_noise``, one that has nothing to
    mirror gets seeded noise instead.
    """
    filled = np.where(gaps, 0.0, x)
    for epoch in np.flatnonzero(gaps.any(axis=(1, 2))):
        data, missing = filled[epoch], gaps[epoch]
        whole = (missing == missing.all(axis=0)).all(axis=1)
        for channel in np.flatnonzero(whole):
            _fill_row(data[channel], missing[channel])
        predicted = np.zeros((np.sum(~whole), data.shape[1]))
        if cov is not None and whole.any() and not whole.all():
            weights = regression(cov, ~whole, whole)
            predicted = weights @ data
            absent = missing[~whole].all(axis=1)
            if with_noise and absent.any():
                rest = (cov[~whole] - weights @ cov)[:, ~whole]
                values, vectors = np.linalg.eigh(rest[np.ix_(absent, absent)])
                draws = np.random.default_rng(0).standard_normal(predicted[absent].shape)
                predicted[absent] += (vectors * np.sqrt(np.maximum(values, 0))) @ draws
        for channel, prediction in zip(np.flatnonzero(~whole), predicted, strict=True):
            residual = data[channel] - prediction
            _fill_row(residual, missing[channel])
            data[channel, missing[channel]] = (residual + prediction)[missing[channel]]
    return filled


def _fill_row(x: Floats, missing: Bools) -> None:
    """Mirror, then predict short gaps if that is far better, as it is beside strong mains."""
    _mirror_into(x, missing)
    runs = [np.arange(start, stop) for start, stop in true_runs(missing) if stop - start <= _ORDER]
    if not runs or len(x) < 8 * _ORDER:
        return
    places, guess, last_error = np.concatenate(runs), x - x.mean(), np.inf
    for _ in range(_MOST_STEPS):
        error = _predict(guess, places)
        if error >= 0.8 * last_error:
            break
        last_error = error
    if error < _PREDICTABLE * np.mean(np.diff(guess) ** 2):
        x[places] = guess[places] + x.mean()


def _predict(x: Floats, places: Ints) -> float:
    """Fit an autoregression, and set ``x[places]`` to what it finds most likely (Janssen, 1986).

    Return the power of its error.
    """
    lagged = np.lib.stride_tricks.sliding_window_view(x, _ORDER + 1)[:: len(x) // 8192 | 1]
    products = lagged.T @ lagged / len(lagged)
    if not products[0, 0]:
        return 0.0
    taps = np.linalg.solve(
        products + 1e-12 * products[0, 0] * np.eye(_ORDER + 1), np.eye(_ORDER + 1)[0]
    )
    error, taps = 1 / taps[0], taps / taps[0]
    inside = places[(places >= _ORDER) & (places < len(x) - _ORDER)]
    if inside.size:
        echo = np.correlate(taps, taps, "full")
        bands = np.zeros((min(_ORDER + 1, len(inside)), len(inside)))
        for k, band in enumerate(bands):
            apart = inside[k:] - inside[: len(inside) - k]
            band[: len(apart)] = np.append(echo[_ORDER:], 0)[np.minimum(apart, _ORDER + 1)]
        bands[0] *= 1 + 1e-9
        misfit = x[inside[:, None] + np.arange(-_ORDER, _ORDER + 1)] @ echo
        x[inside] -= linalg.solveh_banded(bands, misfit, lower=True)
    return float(error)


def _mirror_into(x: Floats, missing: Bools) -> None:
    known = x[~missing]
    if not known.size:
        x[:] = 0
        return
    n_before = np.cumsum(~missing)
    for start, stop in true_runs(missing):
        steps, split = np.arange(stop - start), n_before[start]
        # Read away from the gap on both sides, bouncing off the ends of the data.
        left, right = (
            known[np.minimum(i % (2 * len(known)), -(i + 1) % (2 * len(known)))]
            for i in (split - 1 - steps, split + steps[::-1])
        )
        if start == 0 or stop == len(x):
            x[start:stop] = right if start == 0 else left
        else:
            # Each half mirrors its own side; a ramp takes up the step where they meet.
            half = len(steps) // 2
            step = right[half] - left[half]
            ramp = step * (steps + 0.5) / len(steps)
            x[start:stop] = np.where(steps < half, left, right - step) + ramp
