"""How well the noise model fits: the statistic, and the distances behind it."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ..log.record import Record
from ..numerics.statistic import QUANTILES
from . import style
from .canvas import Canvas


def plot_test(
    records: Sequence[Record], group: str | None, scale: int | None, canvas: Canvas
) -> Figure:
    """Draw `DenoiseLog.plot_test`."""
    shown = style.pick_groups(records, group)[0]
    bands = shown.bands
    if scale is not None and scale not in range(1, len(bands) + 1):
        raise ValueError(
            f"scale must be from 1 (the finest) to {len(bands)}, or None; got {scale!r}."
        )
    scales = range(len(bands)) if scale is None else [scale - 1]
    size = (11, max(4, 1 + 0.95 * len(scales)))
    whole, against = canvas.open((1, 2), size, width_ratios=[3, 2])[0]
    rows = [whole]
    if len(scales) > 1 and (place := whole.get_subplotspec()):
        grid = place.subgridspec(len(scales), 1)
        whole.set_subplotspec(grid[0])
        rows += [whole.figure.add_subplot(grid[i]) for i in scales[1:]]
    for ax, i in zip(rows, scales, strict=False):
        _draw_statistic(ax, shown, i, 4 if scale else 2.5)
        if scale:
            ax.set_ylabel(f"Statistic / threshold, {bands[i]} Hz")
        else:
            ax.set_ylabel(f"{bands[i]}\nHz", rotation=0, ha="right", va="center")
    for ax in rows[:-1]:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    heading = None if scale else "Statistic / threshold"
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    rows[0].legend(title=heading, ncols=3, frameon=False, fontsize="small", **above)
    _draw_distances(against, shown)
    return canvas.finish(f"{style.heading_of([shown])}: goodness of fit, {shown.title}")


def _draw_statistic(ax: Axes, shown: style.Shown, scale: int, dot: float) -> None:
    by_epoch = shown.record.timeline.n_epochs > 1
    edges, label = style.axis_edges(shown.record.timeline, by_epoch)
    _, mean, peak = (shown.group.by_epoch if by_epoch else shown.group.by_time)[:, scale]
    # Dots, because skipped spans and coarse scales leave bins empty.
    centres = (edges[1:] + edges[:-1]) / 2
    ax.plot(centres, peak, ".", color=style.SKY, markersize=dot, label="Peak")
    ax.plot(centres, mean, ".", color=style.BLUE, markersize=dot, label="Mean")
    fate = "removed" if shown.record.kind.models_background else "kept"
    ax.axhline(1, color=style.ORANGE, label=f"Threshold ({fate} above)")
    ax.set_yscale("symlog", linthresh=1, linscale=1)
    top = 1.2 * np.max(peak[np.isfinite(peak)], initial=1.7)
    ticks = [0, *10 ** np.arange(0, np.log10(top), np.log10(top) // 3 + 1)]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, top), xlabel=label)
    if by_epoch:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_distances(ax: Axes, shown: style.Shown) -> None:
    group, bands, has_ratio = shown.group, shown.bands, shown.group.distance_ratio.size > 0
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(bands)))
    curves = group.distance_ratio if has_ratio else group.distance_cdf
    for curve, band, colour in zip(curves, bands, colours, strict=True):
        if np.isfinite(curve).all():
            ax.plot(100 * QUANTILES, curve, color=colour, label=f"{band} Hz")
    if not ax.lines:
        text = "Too few samples for this many\nchannels to check the fit"
        ax.text(0.05, 0.95, text, va="top", fontsize="small", transform=ax.transAxes)
    model = "Calm background" if shown.record.kind.models_background else "Pure noise"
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
