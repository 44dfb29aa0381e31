"""The share of coefficients rejected, by time and scale, and what each channel lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..log.record import Names, Record, Timeline
from ..numerics.arrays import Floats, true_runs
from . import style
from .canvas import Canvas

_MOST_GROUPS = 6
_EMPTY = "#e0e0e0"


def plot_rejections(records: Sequence[Record], group: Names, canvas: Canvas) -> Figure:
    """Draw `DenoiseLog.plot_rejections`."""
    is_new, timeline = canvas.axes is None, records[0].timeline
    shown = style.pick_groups(records, group, by_scale=not is_new)
    default = f"{style.heading_of(shown)}: coefficients rejected as noise"
    if group is None and len(shown) > _MOST_GROUPS:
        default += f" (first {_MOST_GROUPS} of {len(shown)} groups)"
        shown = shown[:_MOST_GROUPS]
    of_epochs = timeline.kind == "epochs"
    n_columns = 2 if of_epochs and not canvas.has_given(len(shown)) else 1
    marks = ({"skipped": timeline.skipped} if timeline.skipped else {}) | timeline.annotations
    heights: dict[tuple[str, int], float] = {}
    if marks and is_new:
        heights["marks", 0] = 0.17 * len(marks)
    for i, each in enumerate(shown):
        if each.rejected.size:
            heights["scales", i] = 1 + 0.17 * len(each.rejected)
        if is_new and (n_channels := len(each.group.removed_map)) > 1:
            heights["channels", i] = min(0.9 + 0.06 * n_channels, 2.2)
    size, ratios = (10, 1.2 + sum(heights.values())), list(heights.values())
    panels = canvas.open((len(heights), n_columns), size, height_ratios=ratios)
    for (what, i), (ax, *spare) in zip(heights, panels, strict=True):
        if what == "scales":
            _draw_scales([ax, *spare], shown[i])
            continue
        for unused in spare:
            unused.remove()
        # The maps of scales come first in fig.axes, whatever else there is.
        ax.figure.delaxes(ax)
        ax.figure.add_axes(ax)
        if what == "channels":
            ax.set_subplotspec(ax.get_gridspec()[ax.get_subplotspec().rowspan.start, :])
            _draw_channels(ax, shown[i])
    for ax in [] if of_epochs else panels[:-1, 0]:
        ax.set_xlabel("")
    if marks:
        first = panels[0, 0]
        strip = first if is_new else first.inset_axes((0, 1.03, 1, 0.06 * len(marks)))
        _draw_marks(strip, marks, style.axis_edges(timeline, of_epochs)[0])
    return canvas.finish(default)


def _draw_scales(row: list[Axes], shown: style.Shown) -> None:
    """Draw a group's map along time, or for epochs along epoch and perhaps time."""
    group, timeline, shares = shown.group, shown.record.timeline, shown.rejected
    of_epochs = timeline.kind == "epochs"
    by_time = _spread(group.by_time[0], [] if of_epochs else timeline.skipped)
    by_time = _blend_shifts(by_time, timeline.n_times)
    maps = [_spread(group.by_epoch[0], []), by_time] if of_epochs else [by_time]
    top = style.top_percent(np.hstack(maps[: len(row)]))
    for column, (ax, values) in enumerate(zip(row, maps, strict=False)):
        mesh = _draw_map(ax, 100 * values, timeline, of_epochs and column == 0, top)
        ax.set_yticks(range(len(shares)), shown.bands if column == 0 else [""] * len(shares))
    if np.isnan(maps[0]).any():
        patch = Patch(facecolor=_EMPTY, label="Skipped, or no data")
        row[0].legend(handles=[patch], loc="lower right", fontsize="small")
    row[0].set_ylabel(f"{style.literal(shown.label)}\nScale (Hz)")
    _draw_totals(row[-1], shares, mesh, ("In all", "Rejected (%)"), len(row))


def _draw_channels(ax: Axes, shown: style.Shown) -> None:
    """Draw how much each channel lost, and when."""
    group, record = shown.group, shown.record
    sizes = 100 * np.sqrt(group.removed_map)
    # Not the largest, which one glitch would set.
    top = style.round_up(max(np.quantile(np.nan_to_num(sizes), 0.995), 1e-3))
    mesh = _draw_map(ax, sizes, record.timeline, record.timeline.n_epochs > 1, top)
    style.label_channels(ax.yaxis, group.channels, 0, group.removed_by_channel, most=14)
    ax.set_ylabel("Channel" if shown.rejected.size else f"{style.literal(shown.label)}\nChannel")
    _draw_totals(ax, group.removed_by_channel, mesh, ("Variance", "Removed (% of SD)"), 1)


def _draw_map(ax: Axes, values: Floats, timeline: Timeline, by_epoch: bool, top: float) -> Any:
    edges, label = style.axis_edges(timeline, by_epoch)
    colours = colormaps["cividis"].with_extremes(bad=_EMPTY)
    levels = np.arange(len(values) + 1) - 0.5
    mesh = ax.pcolormesh(edges, levels, values, cmap=colours, vmin=0, vmax=top, rasterized=True)
    ax.set(ylim=levels[[-1, 0]], xlabel=label)
    if by_epoch:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return mesh


def _spread(values: Floats, skipped: list[int]) -> Floats:
    """Give each bin its nearest coefficient's value: at coarse scales, one spans many bins."""
    bins, spread = np.arange(values.shape[1]), np.full(values.shape, np.nan)
    for scale, row in enumerate(values):
        known = np.flatnonzero(np.isfinite(row))
        if known.size:
            nearest = known[np.abs(bins[:, None] - known).argmin(axis=1)]
            spread[scale] = row[nearest]
            if scale == 0:
                empty = (np.abs(nearest - bins) > 1) | (np.isin(bins, skipped) & np.isnan(row))
                spread[0, empty] = np.nan
    return np.where(np.isnan(spread[0]), np.nan, spread)


def _blend_shifts(values: Floats, n_times: int) -> Floats:
    """Average over the span of one coefficient, within which the bins hold different shifts."""
    known, blended = np.isfinite(values), values.copy()
    for scale, row in enumerate(np.nan_to_num(values)):
        box = np.ones(max(len(row) * 2 ** (scale + 1) // n_times, 1))
        total, count = (np.convolve(x, box, "same") for x in (row, known[scale]))
        np.divide(total, count, out=blended[scale], where=known[scale])
    return blended


def _draw_totals(ax: Axes, shares: Floats, mesh: Any, labels: tuple[str, str], wide: int) -> None:
    """Put each row's total and the colour bar to the right of a map, one of ``wide`` in its row."""
    side, top = ax.inset_axes((1 + 0.025 * wide, 0, 0.125 * wide, 1)), style.top_percent(shares)
    side.barh(range(len(shares)), 100 * shares, 0.8 if len(shares) < 40 else 1, color=style.SKY)
    side.set(xlim=(0, top), ylim=ax.get_ylim(), yticks=[])
    side.set_xticks([top], [f"{top:g}%"])
    side.set_xlabel(labels[0], fontsize="small")
    bar = ax.inset_axes((1 + 0.18 * wide, 0, 0.02 * wide, 1))
    ax.figure.colorbar(mesh, cax=bar, label=labels[1])


def _draw_marks(strip: Axes, marks: dict[str, list[int]], edges: Floats) -> None:
    """Draw one labelled row for each kind of annotation."""
    for row, (text, bins) in enumerate(marks.items()):
        runs = true_runs(np.isin(np.arange(len(edges) - 1), bins))
        colour = style.ORANGE if text.lower().startswith("bad") else "#444444"
        spans = [(edges[start], edges[stop] - edges[start]) for start, stop in runs]
        strip.broken_barh(spans, (row - 0.35, 0.7), color=colour, linewidth=0.4)
    strip.set_yticks(range(len(marks)), [style.literal(text) for text in marks], fontsize="small")
    strip.set(xlim=(edges[0], edges[-1]), ylim=(len(marks) - 0.5, -0.5), xticks=[])
    strip.tick_params(length=0)
    strip.spines[:].set_visible(False)
