"""How well the noise model fits: the statistic, and the distances behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ..core.gof.check import QUANTILES
from ..log.record import GroupLog, Record
from . import style


def plot_test(
    records: Sequence[Record],
    group: str | None,
    scale: int,
    axes: Any,
    title: str | None,
    show: bool,
) -> Figure:
    """Draw `DenoiseLog.plot_test`."""
    shown = style.pick_groups(records, group)[0]
    record, found, timeline = shown.record, shown.group, shown.record.timeline
    bands = style.band_labels(record, len(found.removed_power))
    if scale not in range(1, len(bands) + 1):
        raise ValueError(f"scale must be from 1 (the finest) to {len(bands)}, got {scale!r}.")
    fig, (over_time, against) = style.get_axes(axes, (1, 2), (11, 4), width_ratios=[3, 2])

    by_epoch = timeline.n_epochs > 1
    edges, label = style.axis_edges(timeline, by_epoch)
    _, mean, peak = (found.by_epoch if by_epoch else found.by_time)[:, scale - 1]
    # Dots, because skipped spans and coarse scales leave bins empty.
    centres = (edges[1:] + edges[:-1]) / 2
    over_time.plot(centres, peak, ".", color=style.SKY, markersize=4, label="Peak")
    over_time.plot(centres, mean, ".", color=style.BLUE, markersize=4, label="Mean")
    fate = "removed" if record.noise == "artifacts" else "kept"
    over_time.axhline(1, color=style.ORANGE, label=f"Threshold ({fate} above)")
    over_time.set_yscale("symlog", linthresh=2, linscale=2)
    top = 1.2 * np.max(peak[np.isfinite(peak)], initial=1.7)
    ticks = [tick for tick in (0, 0.5, 1, 2, *10 ** np.arange(1, 9)) if tick <= top]
    over_time.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    over_time.set(xlim=(edges[0], edges[-1]), ylim=(0, top), xlabel=label)
    over_time.set_ylabel(f"Statistic / threshold, {bands[scale - 1]} Hz")
    if by_epoch:
        over_time.xaxis.set_major_locator(MaxNLocator(integer=True))
    over_time.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small"
    )

    _draw_distances(against, found, bands, record.noise)
    default = f"{style.heading([record.provenance])}: goodness of fit, {shown.label}"
    return style.finish(fig, title, default if axes is None else None, show)


def _draw_distances(ax: Axes, group: GroupLog, bands: list[str], noise: str) -> None:
    has_ratio = group.distance_ratio.size > 0
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(bands)))
    curves = group.distance_ratio if has_ratio else group.distance_cdf
    for curve, band, colour in zip(curves, bands, colours, strict=True):
        if np.isfinite(curve).all():
            ax.plot(100 * QUANTILES, curve, color=colour, label=f"{band} Hz")
    if not ax.lines:
        text = "Too few samples for this many\nchannels to check the fit"
        ax.text(0.05, 0.95, text, va="top", fontsize="small", transform=ax.transAxes)
    model = "Calm background" if noise == "artifacts" else "Pure noise"
    ax.plot([0, 100], [1, 1] if has_ratio else [0, 1], "--", color=style.ORANGE, label=model)
    ax.set_title("Above the dashes: louder than the model\nBelow them: quieter", size="small")
    ax.set(xlim=(0, 100), xlabel="Percentile of the squared distances")
    if has_ratio:
        ax.set(yscale="log", ylabel="Observed / χ²")
        low, high = ax.get_ylim()
        ax.set_ylim(np.clip(low, 1e-3, 0.45), max(high, 2.2))
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.tick_params(which="minor", labelleft=False)
    else:
        ax.set_ylabel("χ² CDF")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
