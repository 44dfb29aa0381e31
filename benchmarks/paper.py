"""Repeat the experiments of Naveed and Rehman (2020), and show our figures beside theirs."""

import sys
from collections.abc import Sequence
from pathlib import Path

import paper_plots as plots
import paper_tables as tables
from common import parser, publish, read_truth
from paper_trials import (
    CHANNEL_WISE,
    FULL,
    MULTIVARIATE,
    OURS,
    QUICK,
    TINY,
    Effort,
    load_signals,
    mean_snr,
    score,
    unbalanced_snrs,
)

from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import simulate_raw

TABLES = {"table1": ("heavy-doppler", "bumps-blocks"), "table2": ("sofar", "eog", "lifting")}
SWEEPS = {"pfa": (1e-5, 1e-4, 1e-3, 0.005, 0.02, 0.1), "window": (5, 9, 17, 33, 65, 129, 257)}


def describe(effort: Effort) -> str:
    """Say how to read the tables of this run."""
    return (
        "Cells are output SNR in dB: mean ± standard deviation over noise draws, then the\n"
        f"published figure in brackets. † marks a difference of more than {tables.TOLERANCE} dB.\n"
        f"Draws: {effort.draws}, but {effort.slow_draws} for MWSD and EMD-IT, "
        f"{effort.memd_draws} for MEMD-IT and MMD ({effort.n_directions} directions),\n"
        f"and {effort.sweep_draws} for the sensitivity curves. "
        f"Signals have at most {effort.n_times} samples."
    )


def compare(
    signals: dict[str, Floats], names: Sequence[str], noise: str, effort: Effort
) -> tables.Results:
    """Score the multivariate methods on those of ``names`` that are at hand."""
    results = {}
    for name in (name for name in names if name in signals):
        print(f"Scoring {name} with {noise} noise", file=sys.stderr, flush=True)
        truth = signals[name]
        for snr in effort.snrs:
            levels = snr if noise == "balanced" else unbalanced_snrs(len(truth), snr)
            results[name, noise, snr] = score(truth, levels, MULTIVARIATE, effort)
    return results


def compare_channel_wise(
    signals: dict[str, Floats], known: tables.Results, effort: Effort
) -> tables.Results:
    """Run Table III, with our methods' scores under uncorrelated noise taken from ``known``.

    The paper calls this noise correlated but gives no coefficient, and its MGWD rows repeat
    Table II's. So the comparison is uncorrelated, and our methods get a correlated case too.
    """
    results = {}
    snrs = [snr for snr in effort.snrs if snr <= 5]
    for name in (name for name in ("sofar", "eog", "heavy-doppler") if name in signals):
        for snr in snrs:
            ours = {method: known[name, "balanced", snr][method] for method in OURS}
            results[name, "balanced", snr] = ours | score(signals[name], snr, CHANNEL_WISE, effort)
            results[name, "ρ = 0.75", snr] = score(signals[name], snr, list(OURS), effort, 0.75)
    return results


def sweep(signals: dict[str, Floats], recordings: Path | None, effort: Effort) -> tables.Sweeps:
    """Vary ``pfa``, the window and the number of channels, at an input SNR of 0 dB."""
    draws = effort.sweep_draws
    sweeps: tables.Sweeps = {
        option: {
            (tables.SIGNALS[name], method): {
                x: mean_snr(signals[name], 0, method, draws, **{option: x}) for x in values
            }
            for name in TABLES["table1"]
            for method in OURS
        }
        for option, values in SWEEPS.items()
    }
    eeg = {"simulated EEG": simulate_raw(duration=20)[1].get_data("eeg")[:, : effort.n_times]}
    if recordings is not None:
        eeg["motor64 EEG"] = read_truth(recordings, "motor64", effort.n_times)[0]
    counts = (1, 2, 4, 8, 16, 32, 64)
    # Every channel is scored at every count, so that the curve shows the effect of grouping alone.
    sweeps["channels"] = {
        (name, method): {
            n: mean_snr(truth, 0, method, draws, group_size=n) for n in counts if n <= len(truth)
        }
        for name, truth in eeg.items()
        for method in OURS
    }
    return sweeps


def main() -> None:
    """Run every experiment that the available signals allow."""
    options = parser(__doc__)
    options.add_argument("--quick", action="store_true", help="fewer draws and a coarser MEMD")
    args = options.parse_args()
    effort, out = TINY if args.tiny else QUICK if args.quick else FULL, args.out_dir
    signals = load_signals(args.recordings, effort.n_times)
    if args.recordings is None:
        print("Without --recordings or MNE_MGWD_RECORDINGS, only the synthetic signals are run.")
    else:
        print("The EOG is a stand-in for the paper's recording, so its figures are not comparable.")
    publish(out, "paper-legend", describe(effort))

    results: tables.Results = {}
    for table, names in TABLES.items():
        for noise, suffix in (("balanced", ""), ("unbalanced", "-unbalanced")):
            if found := compare(signals, names, noise, effort):
                publish(out, f"paper-{table}{suffix}", tables.mean_table(found))
                results |= found
    channel_wise = compare_channel_wise(signals, results, effort)
    publish(out, "paper-table3", tables.mean_table(channel_wise))
    for key in channel_wise.keys() & results.keys():
        results[key] = results[key] | channel_wise[key]

    if args.recordings is not None:
        taichi = compare(signals, ["taichi"], "balanced", effort)
        publish(out, "paper-taichi", tables.mean_table(taichi))
        plots.plot_bars(taichi).savefig(out / "paper-taichi.png")
        tracks = {
            ("sofar", f"ρ = {rho}", 10): score(signals["sofar"], 10, MULTIVARIATE, effort, rho)
            for rho in (0, 0.25, 0.75)
        }
        publish(out, "paper-correlation", tables.correlation_table(tracks))
        plots.plot_tracks(signals["sofar"], tracks).savefig(out / "paper-correlation.png")
        results |= taichi

    sweeps = sweep(signals, args.recordings, effort)
    publish(out, "paper-sensitivity", tables.sweep_tables(sweeps))
    plots.plot_sweeps(sweeps).savefig(out / "paper-sensitivity.png")
    # The underscore keeps this long table out of the paper-*.md files that the docs include.
    publish(out, "paper_channels", tables.channel_table(results))
    publish(out, "paper-gaps", tables.gap_table(results))
    publish(out, "paper-mcassey", tables.mcassey_table(results))
    publish(out, "paper-leads", tables.lead_table(results))


if __name__ == "__main__":
    main()
