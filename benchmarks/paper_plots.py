"""Figures for the paper's experiments."""

import numpy as np
from matplotlib.figure import Figure
from paper_tables import Results, Sweeps, label

from mne_mgwd.numerics.arrays import Floats

#: From Okabe and Ito's colour-blind-safe palette.
COLOURS = {
    "MGWD": "#0072B2",
    "Adaptive": "#D55E00",
    "MWD": "#999999",
    "MWSD": "#F0E442",
    "MEMD-IT": "#56B4E9",
    "MMD": "#000000",
}


def plot_bars(results: Results) -> Figure:
    """Draw output against input SNR for each of Tai Chi's six channels, and for their mean."""
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    *panels, spare = figure.subplots(2, 4, sharey=True).ravel()
    places, width = np.arange(len(results)), 0.85 / len(COLOURS)
    for channel, ax in enumerate(panels):
        picks = slice(None) if ax is panels[-1] else [channel]
        for i, (method, colour) in enumerate(COLOURS.items()):
            heights = [scores[method].snr[:, picks].mean() for scores in results.values()]
            shift = (i - (len(COLOURS) - 1) / 2) * width
            ax.bar(places + shift, heights, width, color=colour, label=label(method))
        ax.set_xticks(places, [snr for _, _, snr in results])
        ax.set_title("Mean" if ax is panels[-1] else f"Channel {channel + 1}")
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("Input SNR of the Tai Chi record (dB)")
    figure.supylabel("Output SNR (dB)")
    return figure


def plot_tracks(truth: Floats, results: Results) -> Figure:
    """Draw the float's track as four methods recover it, at each noise correlation."""
    methods = ("MWD", "MMD", "MGWD", "Adaptive")
    figure = Figure(figsize=(12, 8), layout="constrained")
    axes = figure.subplots(len(results), len(methods), sharex=True, sharey=True)
    for row, ((_, noise, _), scores) in zip(axes, results.items(), strict=True):
        for ax, method in zip(row, methods, strict=True):
            ax.plot(*truth, color="0.7", linewidth=1, label="Truth")
            ax.plot(*scores[method].example, color="#0072B2", linewidth=1, label="First draw")
            title = f"{label(method)}\n{noise}: {scores[method].mean:.1f} dB over all draws"
            ax.set_title(title, fontsize=10)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel("Channel 1 (km)")
    figure.supylabel("Channel 2 (km)")
    return figure


def plot_sweeps(sweeps: Sweeps) -> Figure:
    """Draw output SNR against each parameter."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    axes = figure.subplots(1, len(sweeps))
    for ax, (parameter, curves) in zip(axes, sweeps.items(), strict=True):
        signals = list(dict.fromkeys(signal for signal, _ in curves))
        for (signal, method), curve in curves.items():
            style = ("o-", "s--")[signals.index(signal)]
            name = f"{label(method)}, {signal}"
            ax.plot(*zip(*curve.items(), strict=True), style, color=COLOURS[method], label=name)
        values = sorted({value for curve in curves.values() for value in curve})
        ax.set(xscale="log", xlabel=parameter)
        ax.set_xticks(values, [f"{x:g}" for x in values], fontsize=8)
        ax.minorticks_off()
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False, fontsize=9)
    axes[0].set_ylabel("Output SNR (dB), at 0 dB input")
    return figure
