"""The spatial directions that the adaptive method tests at each scale."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy import linalg, ndimage, special

from ...engine.rule import ScaleNoise
from ...engine.sample import Sample
from ...engine.settings import Settings
from ...numerics.arrays import Bools, Floats, require
from ...numerics.covariance import above_noise, combined_rows, noise_along, noise_edge
from ...numerics.levels import Levels
from ...numerics.statistic import DistanceCheck
from ...numerics.threads import in_threads
from ...numerics.wavelets import Band, Transform

#: Scales that would together lower the remaining noise by less than this are left alone.
_WORTHWHILE = 0.015
#: Chance of taking a noise axis for signal at a scale that is known to be near signal.
_LENIENT = 0.3
_EXAMPLES = 2048
#: The data hold signal along a field if they are this many standard errors louder than the noise.
_BEYOND_CHANCE = 5
#: About this share of the noise's power is kept where there is no signal.
_FALSE_ALARMS = 0.02


@dataclass(frozen=True, eq=False)
class Axes:
    """One scale's axes after whitening: first those that look like noise, then signal's."""

    #: The maps from channels to the axes, in units of their noise, and back.
    analysis: Annotated[Floats, "rank channels"]
    synthesis: Annotated[Floats, "channels rank"]
    #: Each axis's power in the sample, at least 1.
    mean_power: Annotated[Floats, "rank"]
    #: The axes that hold more than noise over the sample as a whole.
    always_signal: Annotated[Bools, "rank"]
    #: The scale's noise power, as a mean over channels.
    noise_level: float
    #: Share of the coefficients that are independent: below 1 where a filter cuts the scale.
    independence: float
    #: Share of the noise that a Wiener gain takes out at a typical moment.
    removable: float
    #: What follows each channel's noise through time, if it is unsteady.
    levels: Levels | None
    #: The map from what the test keeps to the part of it that is a loud room's noise.
    leak: Annotated[Floats, "channels channels"] | None

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        n_channels = len(self.synthesis)
        require(self.levels is None or len(self.levels.variance) == n_channels, "all levels")


def fit_axes(
    sample: Sample, probe: Transform, noises: list[ScaleNoise], settings: Settings, is_room: bool
) -> tuple[list[Axes], list[DistanceCheck]]:
    """Return the axes of each of the ``noises``, and the distances within those without signal.

    Noise that ``is_room`` may have fields that are far louder than the signal.
    """
    n_dims, independence = noises[0].n_dims, [noise.independence for noise in noises]
    covs, n_rows, examples = _measure(sample, probe, noises, settings.n_threads)
    n_rows = np.maximum(n_rows * independence, 2)

    as_known = [combined_rows(n_dims, n, x.n_rows) for n, x in zip(n_rows, noises, strict=True)]
    powers, vectors = np.linalg.eigh(covs)

    # Pure noise passes the strict edge in well under pfa of its axes. Near a scale that
    # does, a missed axis is both likely and far costlier than a false one.
    strict = min(settings.pfa * n_dims / 8, _LENIENT)
    found = [p[-1] > noise_edge(n_dims, n, strict) for p, n in zip(powers, as_known, strict=True)]
    chances = np.where(ndimage.binary_dilation(found, iterations=2), _LENIENT, strict)

    fitted, checks = [], []
    for scale, (power, axes) in enumerate(zip(powers, vectors, strict=True)):
        model = noises[scale]
        always_signal = above_noise(power, n_dims, as_known[scale], chances[scale])
        noise = noise_along(power, n_dims, n_rows[scale])
        if (rest := ~always_signal).any():
            axes[:, rest] = _toward_channels(axes[:, rest], model.from_white)
            power[rest] = np.sum(axes[:, rest] * (covs[scale] @ axes[:, rest]), axis=0)
            noise[rest] = np.maximum(power[rest], 1)
        spread = np.sqrt(noise)
        seen = (examples[scale] @ axes) ** 2
        typical = np.median(seen, axis=0) / special.chdtri(1, 0.5) / noise
        tested = seen if always_signal.all() else seen[:, rest]
        # Axes that were fitted to fewer rows than dimensions say nothing about the noise model.
        tested = tested if n_rows[scale] > 2 * n_dims else tested[:0]
        analysis, mean_power = (axes / spread).T @ model.to_white, np.maximum(power / noise, 1)
        precision = analysis.T / mean_power @ analysis
        synthesis, leak = model.from_white @ (axes * spread), None
        if is_room:
            signals = (synthesis * np.sqrt(mean_power - 1))[:, always_signal]
            leak = _leak_of_loud_fields(model, covs[scale], signals, n_rows[scale])
        fitted.append(
            Axes(
                analysis=analysis,
                synthesis=synthesis,
                mean_power=mean_power,
                always_signal=always_signal,
                noise_level=float(np.diag(model.cov).mean()),
                independence=independence[scale],
                removable=float(np.mean(1 / np.maximum(typical, 1))),
                levels=None if model.own is None else Levels.of(precision, model.own),
                leak=leak,
            )
        )
        checks.append(DistanceCheck.of(tested.sum(axis=1), tested.shape[1]))
    return fitted, checks


def useful_level(axes: list[Axes]) -> int:
    """Return the level past which little noise is left to remove."""
    noise = np.array([scale.noise_level for scale in axes]) / 2.0 ** np.arange(1, len(axes) + 1)
    removable = noise * [scale.removable for scale in axes]
    remaining = np.sum(noise - removable) + noise[-1]
    from_here_on = np.cumsum(removable[::-1])[::-1]
    return max(int(np.sum(from_here_on > _WORTHWHILE * remaining)), 1)


def _leak_of_loud_fields(
    noise: ScaleNoise, white_cov: Floats, signals: Floats, n_rows: float
) -> Floats | None:
    """Return the map that takes a room's loudest fields out of what is kept; None if it has none.

    A few percent of any noise are kept, by false alarms and by chance correlation with the
    ``signals``. Of a field that is a thousand times the sensors' noise, that would bury them.
    """
    fields, sizes, in_white = np.linalg.svd(noise.from_white, full_matrices=False)
    excess = np.sum(in_white @ white_cov * in_white, axis=1) - 1
    excess[excess < _BEYOND_CHANCE * np.sqrt(2 / n_rows)] = 0
    # The signals' power, by medians, since their patterns hold that very leak.
    usual = np.sum(np.median((fields.T @ signals) ** 2, axis=0)) / special.chdtri(1, 0.5)
    # Any one field may hold as much signal as that, and more where the data show it.
    expected = np.maximum(excess * sizes**2, max(len(sizes) * usual, np.median(sizes) ** 2))
    shares = 1 - expected / ((_FALSE_ALARMS + signals.shape[1] / n_rows) * sizes**2)
    return fields * np.maximum(shares, 0) @ fields.T if shares.max() > 0 else None


def _toward_channels(axes: Floats, from_white: Floats) -> Floats:
    """Turn ``axes`` within their span until each is as near one channel as can be.

    Eigenvectors of noise point anywhere, and would spread a rare focal event so thinly
    over all axes that the test saw it in none.
    """
    within = axes.T @ np.linalg.pinv(from_white)
    chosen = within[:, linalg.qr(within, mode="r", pivoting=True)[1][: len(within)]]
    left, _, right = np.linalg.svd(chosen / np.linalg.norm(chosen, axis=0))
    return axes @ left @ right


def _measure(
    sample: Sample, probe: Transform, noises: list[ScaleNoise], n_threads: int
) -> tuple[Floats, Floats, list[Floats]]:
    """Return each scale's whitened covariance, its number of rows, and some of those rows."""
    scatter, n_rows = np.zeros((len(noises), sample.rank, sample.rank)), np.zeros(len(noises))
    examples: list[list[Floats]] = [[] for _ in noises]
    probe, stride = replace(probe, level=len(noises)), sample.n_rows // _EXAMPLES

    def measure(piece: Floats) -> list[tuple[Band, Floats, int, Floats]]:
        found = []
        for band, details in replace(sample, pieces=[piece]).details(probe):
            white = details @ noises[band.scale].to_white.T
            some = white[:: (stride >> band.scale) | 1].copy()
            found.append((band, white.T @ white, len(white), some))
        return found

    for found in in_threads(measure, sample.pieces, n_threads):
        for band, products, count, some in found:
            scatter[band.scale] += band.weight * products
            n_rows[band.scale] += band.weight * count
            examples[band.scale].append(some)
    return scatter / n_rows[:, None, None], n_rows, [np.concatenate(e) for e in examples]
