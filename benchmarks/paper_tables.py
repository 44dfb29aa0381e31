"""Markdown tables that set our scores beside the paper's."""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from common import markdown_table
from paper_trials import OURS, Score

from mne_mgwd.numerics.arrays import Floats

#: Scores by (signal, noise, input SNR), then by method.
Results = dict[tuple[str, str, int], dict[str, Score]]
#: Mean output SNR by the parameter that is varied, then by (signal, method), then by value.
Sweeps = dict[str, dict[tuple[str, str], dict[float, float]]]

SIGNALS = {
    "heavy-doppler": "HeavyDoppler",
    "bumps-blocks": "BumpsBlocks",
    "sofar": "Float",
    "eog": "EOG (stand-in)",
    "lifting": "Lifting",
    "taichi": "Tai Chi",
}
#: A difference from the paper of more than this many dB is marked.
TOLERANCE = 1.5


def read_published() -> dict[tuple[str, str, int, str], Floats]:
    """Return the paper's mean and per-channel SNRs by (signal, noise, input SNR, method).

    Tables I and II take precedence: Table III's MGWD row for HeavyDoppler repeats MWD's.
    """
    found: dict[tuple[str, str, int, str], Floats] = {}
    with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            key = row["signal"], row["noise"], int(row["input_snr"]), row["method"]
            values = [float(row[name]) for name in ("mean", "c1", "c2", "c3", "c4") if row[name]]
            found.setdefault(key, np.array(values))
    return found


PUBLISHED = read_published()


def label(method: str) -> str:
    """Return a method's name, with whose it is."""
    ours = {"MGWD": "MGWD as published", "Adaptive": "Adaptive (default)"}
    theirs = "MGWD with McAssey's test" if method == "McAssey" else method
    return ours.get(method, f"{theirs}, reimplemented")


def mean_table(results: Results) -> str:
    """Tabulate the means over channels, with a column for each input SNR."""
    snrs = _unique(snr for _, _, snr in results)
    rows = []
    for signal, noise in _unique(key[:2] for key in results):
        title = SIGNALS[signal] + (f", {noise}" if noise.startswith("ρ") else "")
        for i, method in enumerate(results[signal, noise, snrs[0]]):
            cells = [_mean_cell(results, (signal, noise, snr), method) for snr in snrs]
            rows.append(["" if i else title, label(method), *cells])
    return markdown_table(["Signal", "Method", *(f"{snr} dB" for snr in snrs)], rows)


def channel_table(results: Results) -> str:
    """Tabulate every channel, with a row for each condition and method."""
    width = max(score.snr.shape[1] for scores in results.values() for score in scores.values())
    rows = []
    for (signal, noise, snr), scores in results.items():
        for method, score in scores.items():
            paper = PUBLISHED.get((signal, noise, snr, method))
            cells = [
                _cell(x, None if paper is None else paper[i])
                for i, x in enumerate([score.snr.mean(axis=1), *score.snr.T])
            ]
            cells += [""] * (width + 1 - len(cells))
            rows.append([SIGNALS[signal], noise, str(snr), label(method), *cells])
    channels = [f"C{i + 1}" for i in range(width)]
    return markdown_table(["Signal", "Noise", "Input", "Method", "Mean", *channels], rows)


def correlation_table(results: Results) -> str:
    """Tabulate one signal and input SNR, with a column for each noise correlation."""
    methods = next(iter(results.values()))
    rows = [[label(m), *(_mean_cell(results, key, m) for key in results)] for m in methods]
    return markdown_table(["Method", *(noise for _, noise, _ in results)], rows)


def gap_table(results: Results) -> str:
    """Tabulate ours minus published under balanced noise: the mean, and the range over SNRs."""
    gaps: dict[str, dict[str, list[float]]] = {}
    for (signal, noise, snr), scores in results.items():
        for method, score in scores.items():
            paper = PUBLISHED.get((signal, noise, snr, method))
            if paper is not None and noise == "balanced" and signal != "eog":
                gaps.setdefault(method, {}).setdefault(signal, []).append(score.mean - paper[0])
    signals = list(gaps["MGWD"])
    rows = [
        [label(method), *(_range(found[x]) if x in found else "" for x in signals)]
        for method, found in gaps.items()
    ]
    return markdown_table(["Method", *(SIGNALS[x] for x in signals)], rows)


def lead_table(results: Results) -> str:
    """Tabulate our methods' lead over the best baseline of each condition."""
    leads: dict[str, list[list[float]]] = {}
    for (signal, _, _), scores in results.items():
        best = max(score.mean for method, score in scores.items() if method not in OURS)
        leads.setdefault(signal, []).append([scores[method].mean - best for method in OURS])
    rows = [[SIGNALS[x], *map(_range, np.transpose(found))] for x, found in leads.items()]
    return markdown_table(["Signal", *map(label, OURS)], rows)


def mcassey_table(results: Results) -> str:
    """Tabulate the lead of the paper's test over McAssey's, in the same denoiser."""
    leads: dict[str, list[float]] = {}
    for (signal, _, _), scores in results.items():
        leads.setdefault(signal, []).append(scores["MGWD"].mean - scores["McAssey"].mean)
    rows = [[SIGNALS[signal], _range(found)] for signal, found in leads.items()]
    return markdown_table(["Signal", "Lead of the paper's test (dB)"], rows)


def sweep_tables(sweeps: Sweeps) -> str:
    """Tabulate the sensitivity curves, one table for each parameter."""
    tables = []
    for parameter, curves in sweeps.items():
        values = sorted({value for curve in curves.values() for value in curve})
        rows = [
            [signal, label(method), *(f"{curve[x]:.1f}" if x in curve else "" for x in values)]
            for (signal, method), curve in curves.items()
        ]
        header = [f"{parameter} {values[0]:g}", *(f"{x:g}" for x in values[1:])]
        tables.append(markdown_table(["Signal", "Method", *header], rows))
    return "\n\n".join(tables)


def _unique(items: Iterable) -> list:
    return list(dict.fromkeys(items))


def _range(values: Iterable[float]) -> str:
    x = np.array(values)
    return f"{x.mean():+.1f} ({x.min():+.1f} to {x.max():+.1f})"


def _cell(draws: Floats, paper: float | None) -> str:
    spread = f" ± {draws.std(ddof=1):.1f}" if len(draws) > 1 else ""
    return f"{draws.mean():.1f}{spread}" + ("" if paper is None else f" [{paper:.2f}]")


def _mean_cell(results: Results, key: tuple[str, str, int], method: str) -> str:
    score, paper = results[key][method], PUBLISHED.get((*key, method), [None])[0]
    differs = paper is not None and key[0] != "eog" and abs(score.mean - paper) > TOLERANCE
    return _cell(score.snr.mean(axis=1), paper) + ("†" if differs else "")
