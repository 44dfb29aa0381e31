"""The share of coefficients rejected, by time and scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Floats, true_runs
from ..log.record import Record
from . import style

_MOST_GROUPS = 6
_EMPTY = "#e0e0e0"


def plot_rejections(
    record: Record, group: str | Sequence[str] | None, axes: Any, title: str | None, show: bool
) -> Figure:
    """Draw `DenoiseLog.plot_rejections`."""
    names, timeline = style.pick_groups(record, group), record.timeline
    default = f"{style.heading(record.provenance)}: coefficients rejected as noise"
    if group is None and len(names) > _MOST_GROUPS:
        default += f" (first {_MOST_GROUPS} of {len(names)} groups)"
        names = names[:_MOST_GROUPS]
    of_epochs = timeline.kind == "epochs"
    n_columns = 2 if of_epochs and (axes is None or np.size(axes) != len(names)) else 1
    heights = [1 + 0.17 * len(record.rejected_fraction[name]) for name in names]
    marks = ({"skipped": timeline.skipped} if timeline.skipped else {}) | timeline.annotations
    own_strip = bool(marks) and axes is None
    heights = [0.17 * len(marks)] * own_strip + heights
    fig, panels = style.get_axes(
        axes, (len(heights), n_columns), (10, 1.2 + sum(heights)), height_ratios=heights
    )
    if own_strip:
        (strip, *spare), panels = panels[:n_columns], panels[n_columns:]
        for ax in spare:
            ax.remove()
        # The maps come first in fig.axes, as they do in a figure without annotations.
        fig.delaxes(strip)
        fig.add_axes(strip)
    elif marks:
        strip = panels[0].inset_axes((0, 1.03, 1, 0.06 * len(marks)))

    has_empty = False
    for i, name in enumerate(names):
        shares = 100 * record.rejected_fraction[name]
        row = panels[i * n_columns : (i + 1) * n_columns]
        for column, ax in enumerate(row):
            by_epoch = of_epochs and column == 0
            edges, label = style.axis_edges(timeline, by_epoch)
            values = (record.groups[name].by_epoch if by_epoch else record.groups[name].by_time)[0]
            values = _spread(values, timeline.skipped if column == 0 and not of_epochs else [])
            if not by_epoch:
                values = _blend_shifts(values, timeline.n_times)
            has_empty |= bool(np.isnan(values).any())
            mesh = ax.pcolormesh(
                edges,
                np.arange(len(shares) + 1) - 0.5,
                100 * values,
                cmap=colormaps["cividis"].with_extremes(bad=_EMPTY),
                vmin=0,
                vmax=100,
                rasterized=True,
            )
            ax.set_ylim(len(shares) - 0.5, -0.5)
            bands = style.band_labels(record, len(shares))
            ax.set_yticks(range(len(shares)), bands if column == 0 else [""] * len(shares))
            ax.set_xlabel(label if i == len(names) - 1 else "")
            if by_epoch:
                ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        row[0].set_ylabel(f"{style.literal(style.group_title(record, name))}\nScale (Hz)")
        totals = _draw_totals(row[-1], shares, n_columns)
        totals.set_xlabel("Total (%)" if i == len(names) - 1 else "")
        bar = row[-1].inset_axes((1 + 0.18 * n_columns, 0, 0.02 * n_columns, 1))
        fig.colorbar(mesh, cax=bar, label="Rejected (%)")

    if marks:
        _draw_marks(strip, marks, style.axis_edges(timeline, of_epochs)[0])
    if has_empty:
        patch = Patch(facecolor=_EMPTY, label="Skipped, or no data")
        panels[-n_columns].legend(handles=[patch], loc="lower right", fontsize="small")
    return style.finish(fig, title, default if axes is None else None, show)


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


def _draw_totals(ax: Axes, shares: Floats, n_columns: int) -> Axes:
    side = ax.inset_axes((1 + 0.025 * n_columns, 0, 0.125 * n_columns, 1))
    side.barh(range(len(shares)), shares, color=style.SKY)
    for scale, share in enumerate(shares):
        side.text(4, scale, f"{share:.0f}", va="center", fontsize="small")
    side.set(xlim=(0, 100), ylim=ax.get_ylim(), xticks=[100], yticks=[])
    return side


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
