"""Take each part out of the adaptive method, and measure what is lost."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from common import (
    CONDITIONS,
    RECORDINGS,
    as_raw,
    markdown_table,
    parser,
    publish,
    read_truth,
    replaced,
)

from mne_mgwd import denoise_array
from mne_mgwd.kinds.white import adaptive
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.numerics.covariance import covariance_within
from mne_mgwd.numerics.wavelets import split
from mne_mgwd.simulation import add_noise, output_snr, synthetic_signal

_shrink = adaptive.shrink


def _finest_scale_mcd(sample: Any, basis: Floats, _: int) -> Floats:
    return covariance_within(split(sample.pieces[0], "db8", 0)[1][:, 0], basis)[0]


def _keep_or_zero(z: Floats, *rest: Any) -> None:
    original = z.copy()
    _shrink(z, *rest)
    z[z != original] = 0


def _never_fires(z: Floats, power: Floats, statistic: Floats, *rest: Any) -> None:
    _shrink(z, power, statistic, np.inf, np.inf, *rest[2:])


def _constant_gain(z: Floats, power: Floats, *rest: Any) -> None:
    _shrink(z, np.ascontiguousarray(np.broadcast_to(rest[3], z.shape)), *rest)


def _beta(x: Floats, sfreq: float) -> Floats:
    return mne.filter.filter_data(x, sfreq, 15, 25).std(axis=1)


#: For each row: what to replace in mne_mgwd, and the options to pass.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "**The whole method**": ({}, {}),
    "Noise from the finest scale's MCD": (
        {"kinds.white.floor.floor_covariance": _finest_scale_mcd},
        {},
    ),
    "Every common factor is noise": ({"kinds.white.floor._SIGNAL_GROWTH": np.inf}, {}),
    "No common factor is noise": ({"kinds.white.floor._SIGNAL_GROWTH": 1e-9}, {}),
    "No search for a low-pass": ({"numerics.spectrum._lowpass_edge": len}, {}),
    "A falling pass band is not followed": ({"kinds.white.floor._FALL_STEPS": 0}, {}),
    "No limit on shared noise behind a low-pass": ({"kinds.white.floor._MOST_SHARED": np.inf}, {}),
    "Each channel alone": ({}, {"alone": True}),
    "No local test": ({"kinds.white.adaptive.shrink": _never_fires}, {}),
    "No axis is signal throughout": (
        {"kinds.white.axes.above_noise": lambda values, *_: values < 0},
        {},
    ),
    "Tested axes are not turned to channels": (
        {"kinds.white.axes._toward_channels": lambda v, _: v},
        {},
    ),
    "No leniency near signal": ({"kinds.white.axes._LENIENT": 0.001}, {}),
    "No correction of the eigenvalues": (
        {"kinds.white.axes.noise_along": lambda values, *_: values**0},
        {},
    ),
    "Keep or zero, no shrinkage": ({"kinds.white.adaptive.shrink": _keep_or_zero}, {}),
    "A gain that is constant in time": ({"kinds.white.adaptive.shrink": _constant_gain}, {}),
    "Lines go through the transform": ({"kinds.white.adaptive.fit_lines": lambda *_: None}, {}),
    "One shift": ({"kinds.white.adaptive.THREE_SHIFTS": (0,)}, {}),
    "Five levels": ({}, {"level": 5}),
    "Window of 5": ({}, {"window": 5}),
    "Window of 17": ({}, {"window": 17}),
}


def make_cases(folder: Path, n_times: int) -> dict[str, list[tuple[Floats, Floats]]]:
    """Return pairs of truth and input for each column."""
    truths = {name: read_truth(folder, name, n_times) for name in RECORDINGS}
    rng = np.random.default_rng(0)

    def in_each_condition(truth: Floats) -> list[tuple[Floats, Floats]]:
        return [(truth, add_noise(truth, snr, correlation=rho, rng=rng)) for snr, rho in CONDITIONS]

    cases: dict[str, list[tuple[Floats, Floats]]] = {"Real": [], "After 1–40 Hz": []}
    for name, (truth, sfreq) in truths.items():
        pairs = in_each_condition(truth)
        cases["Real"] += pairs
        if name in ("visual32", "motor64"):
            want, given = (as_raw(x, sfreq).filter(1, 40).get_data() for x in pairs[0])
            cases["After 1–40 Hz"].append((want, given))
    short = [x - x.mean(1, keepdims=True) for x in np.load(folder / "paper_signals.npz").values()]
    signals = [synthetic_signal("heavy-doppler"), synthetic_signal("bumps-blocks"), *short]
    cases["Paper's signals"] = [
        (x, add_noise(x, snr, rng=rng)) for x in signals for snr in (-5, 0, 5, 10) * 3
    ]
    cases["Strong mains"] = []
    for name in ("p300_4", "ssvep5"):
        cases["Strong mains"] += in_each_condition(read_truth(folder, name, n_times)[0])
    return cases


def measure(
    cases: dict[str, Any],
    filtered: list[tuple[Floats, float]],
    options: dict[str, Any],
    n_times: int,
) -> list[str]:
    """Return one row's cells."""

    def run(x: Floats) -> Floats:
        if options.get("alone"):
            return np.array([denoise_array(row) for row in x])
        return denoise_array(x, **options)

    snrs = [np.mean([output_snr(t, run(x)).mean() for t, x in pairs]) for pairs in cases.values()]
    betas = [np.median(_beta(run(x), sfreq) / _beta(x, sfreq)) for x, sfreq in filtered]
    burst = np.zeros((32, 2 * n_times))
    burst[5, 9000 % n_times :][:40] = 8 * np.hanning(40) * np.sin(np.arange(40))
    noises = np.random.default_rng(0).standard_normal((5, *burst.shape))
    kept = np.mean([np.sum(run(burst + noise) * burst) / np.sum(burst**2) for noise in noises])
    return [
        *(f"{snr:.2f}" for snr in snrs),
        " / ".join(f"{beta:.0%}" for beta in betas),
        f"{round(100 * kept)}%",
    ]


def main() -> None:
    """Print the table."""
    args = parser(__doc__).parse_args()
    n_times = 1024 if args.tiny else 16384
    cases = make_cases(args.recordings, n_times)
    if args.tiny:
        cases = {name: pairs[:1] for name, pairs in cases.items()}
    truths = (read_truth(args.recordings, name, n_times) for name in ("motor64", "p300_4"))
    filtered = [(as_raw(x, sfreq).filter(1, 30).get_data(), sfreq) for x, sfreq in truths]
    rows = []
    for name, (replacements, options) in VARIANTS.items():
        with replaced(replacements):
            rows.append([name, *measure(cases, filtered, options, n_times)])
    header = ["Change", *(f"{name} (dB)" for name in cases), "Beta kept", "Burst kept"]
    publish(args.out_dir, "ablation", markdown_table(header, rows))


if __name__ == "__main__":
    main()
