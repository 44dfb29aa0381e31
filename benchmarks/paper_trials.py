"""The paper's signals and noise, and the scoring of methods on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import baselines
import mcassey
import numpy as np
from common import read_truth

from mne_mgwd import denoise_array
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import add_noise, output_snr, synthetic_signal

OURS = {"MGWD": partial(denoise_array, method="paper"), "Adaptive": denoise_array}
METHODS: dict[str, Callable[..., Floats]] = {
    **OURS,
    "McAssey": mcassey.mgwd_mcassey,
    "MWD": baselines.mwd,
    "MWSD": baselines.mwsd,
    "MEMD-IT": baselines.memd_it,
    "MMD": baselines.mmd,
    "DWT-GoF": baselines.dwt_gof,
    "EMD-IT": baselines.emd_it,
    "BLFDR": baselines.blfdr,
}
MULTIVARIATE = (*OURS, "McAssey", "MWD", "MWSD", "MEMD-IT", "MMD")
CHANNEL_WISE = ("DWT-GoF", "EMD-IT", "BLFDR")


@dataclass(frozen=True)
class Effort:
    """How much a run does."""

    draws: int  #: noise draws for a fast method
    slow_draws: int  #: for MWSD and EMD-IT
    memd_draws: int  #: for MEMD-IT and MMD
    sweep_draws: int  #: for the sensitivity curves
    n_directions: int
    n_times: int = 4096
    snrs: tuple[int, ...] = (-5, 0, 5, 10)
    stride: int = 1  #: try only every so many of a baseline's settings

    def draws_for(self, method: str) -> int:
        """Return the number of noise draws that ``method`` is scored on."""
        if method in ("MEMD-IT", "MMD"):
            return self.memd_draws
        return self.slow_draws if method in ("MWSD", "EMD-IT") else self.draws

    def settings_for(self, method: str) -> list[dict[str, Any]]:
        """Return the keyword arguments to try for ``method``."""
        fixed = {"n_directions": self.n_directions} if method in ("MEMD-IT", "MMD") else {}
        grid = mcassey.GRID if method == "McAssey" else baselines.GRIDS.get(METHODS[method], [{}])
        return [fixed | setting for setting in grid[:: self.stride]]


FULL = Effort(draws=50, slow_draws=5, memd_draws=3, sweep_draws=10, n_directions=16)
QUICK = Effort(draws=5, slow_draws=1, memd_draws=1, sweep_draws=2, n_directions=6)
TINY = Effort(2, 1, 1, 1, n_directions=6, n_times=512, snrs=(0,), stride=17)


@dataclass(frozen=True)
class Score:
    """What one method achieved in one condition."""

    snr: Floats  #: output SNR in dB, of shape (n_draws, n_channels)
    example: Floats  #: the estimate from the first draw

    @property
    def mean(self) -> float:
        """The mean over channels and draws."""
        return float(self.snr.mean())


def load_signals(recordings: Path | None, n_times: int) -> dict[str, Floats]:
    """Return the synthetic signals and, given their folder, the real ones."""
    signals = {x: synthetic_signal(x, n_times=n_times) for x in ("heavy-doppler", "bumps-blocks")}
    if recordings is None:
        return signals
    if not (recordings / "paper_signals.npz").exists():
        raise SystemExit(f"There is no paper_signals.npz in {recordings}.")
    with np.load(recordings / "paper_signals.npz") as stored:
        real = {name: stored[name] for name in ("sofar", "lifting", "taichi")}
    real["eog"] = read_truth(recordings, "eog2")[0]
    for name, x in real.items():
        signals[name] = x[:, :n_times] - x[:, :n_times].mean(axis=1, keepdims=True)
    return signals


def unbalanced_snrs(n_channels: int, mean: int) -> Floats:
    """Return the input SNR of each channel under the paper's unbalanced noise.

    Two signs are misprinted: (-2, 0, -2) at a mean of 0 and (12, 10, -8) at 10. The published
    output SNRs also show the order to be the reverse of the printed one at 10 dB with two or
    three channels, and at -5 dB with two.
    """
    offsets = np.array({2: (-2, 2), 3: (-2, 0, 2), 4: (-2, -1, 1, 2)}[n_channels], float)
    falling = (n_channels, mean) in ((3, -5), (4, -5), (4, 10))
    return mean - offsets if falling else mean + offsets


def score(
    truth: Floats,
    snr: Floats | float,
    methods: Sequence[str],
    effort: Effort,
    correlation: float = 0.0,
) -> dict[str, Score]:
    """Score methods on the same noise draws, each baseline at its best setting on those draws."""
    settings = {method: effort.settings_for(method) for method in methods}
    found: dict[str, list[list[Floats]]] = {method: [] for method in methods}
    # The first draw comes last, so that its decompositions are still cached for the examples.
    for draw in reversed(range(max(map(effort.draws_for, methods)))):
        noisy = add_noise(truth, snr, correlation=correlation, rng=draw)
        for method in methods:
            if draw < effort.draws_for(method):
                estimates = (METHODS[method](noisy, **setting) for setting in settings[method])
                found[method].append([output_snr(truth, x) for x in estimates])
    scores = {}
    for method in methods:
        snrs = np.array(found[method])
        best = snrs.mean(axis=(0, 2)).argmax()
        scores[method] = Score(snrs[:, best], METHODS[method](noisy, **settings[method][best]))
    return scores


def mean_snr(
    truth: Floats,
    snr: float,
    method: str,
    draws: int,
    group_size: int | None = None,
    **options: Any,
) -> float:
    """Return the mean output SNR of one of our methods, run on groups of adjacent rows."""
    n_groups = len(truth) // (group_size or len(truth))
    scores = []
    for draw in range(draws):
        groups = np.split(add_noise(truth, snr, rng=draw), n_groups)
        scores.append(output_snr(truth, np.vstack([OURS[method](x, **options) for x in groups])))
    return float(np.mean(scores))
