"""Add noise to real recordings, and compare MGWD with what MNE users would pick today."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import peers
from common import CONDITIONS, RECORDINGS, markdown_table, parser, publish, read_truth

from mne_mgwd import denoise_array
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import add_noise, output_snr

METHODS = ("Adaptive", "As published", "Low-pass", "BayesShrink", "SNS", "OTP", "Oracle")
PEERS = slice(2, 6)


def score(truth: Floats, noisy: Floats, sfreq: float) -> list[float]:
    """Return the output SNR of each of ``METHODS``."""
    results = (
        denoise_array(noisy),
        denoise_array(noisy, method="paper"),
        peers.tuned_lowpass(noisy, truth),
        peers.bayes_shrink(noisy),
        peers.sensor_noise_suppression(noisy),
        peers.temporal_projection(noisy, sfreq),
        peers.oracle_wiener(noisy, truth),
    )
    return [output_snr(truth, result).mean() for result in results]


def plot(gains: Floats, labels: list[str], path: Path) -> None:
    """Draw each method's gain in each case."""
    fig, ax = plt.subplots(figsize=(9, 1.5 + 0.27 * len(labels)), layout="constrained")
    colours = ("#0072B2", "#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "black")
    for method, column, colour, marker in zip(METHODS, gains.T, colours, "os^vD<|", strict=True):
        ax.plot(column, range(len(labels)), marker, color=colour, label=method)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(xlabel="Output SNR less input SNR (dB)", ylim=(len(labels) - 0.5, -0.5))
    ax.grid(alpha=0.3)
    fig.legend(loc="outside right upper")
    fig.savefig(path, dpi=90)


def main() -> None:
    """Print the table and draw the plot."""
    args = parser(__doc__).parse_args()
    names, n_times, n_draws = (
        (["visual32", "eog2"], 2048, 2) if args.tiny else (RECORDINGS, 16384, 3)
    )
    labels, levels, scores = [], [], []
    for name in names:
        truth, sfreq = read_truth(args.recordings, name, n_times)
        for level, rho in CONDITIONS:
            draws = (add_noise(truth, level, correlation=rho, rng=i) for i in range(n_draws))
            scores.append([score(truth, noisy, sfreq) for noisy in draws])
            labels.append(f"{name}, {level} dB" + (f", ρ = {rho}" if rho else ""))
            levels.append([level])
    means, spread = np.mean(scores, axis=1), np.std(scores, axis=1, ddof=1)
    rows = zip([*labels, "**Mean**"], [*means, means.mean(axis=0)], strict=True)
    table = markdown_table(["Input", *METHODS], [[a, *(f"{x:.1f}" for x in b)] for a, b in rows])
    leads = means[:, 0] - means[:, PEERS].max(axis=1)
    summary = (
        f"The adaptive method leads the best of the four peers by {leads.mean():.1f} dB on "
        f"average, and by {leads.min():.1f} dB at the least. It is "
        f"{np.mean(means[:, -1] - means[:, 0]):.1f} dB below the oracle on average. Each figure "
        f"is the mean of {n_draws} draws, whose standard deviation is at most "
        f"{spread.max():.2f} dB."
    )
    publish(args.out_dir, "recordings", f"{table}\n\n{summary}")
    plot(means - levels, labels, args.out_dir / "recordings.png")


if __name__ == "__main__":
    main()
