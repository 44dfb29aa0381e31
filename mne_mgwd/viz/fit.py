"""How well the noise model fits: the statistic, and the distances behind it."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.gof.check import QUANTILES
from ..log.record import Record
from . import style


def plot_test(
    record: Record, group: str | None, scale: int, axes: Any, title: str | None, show: bool
) -> Figure:
    """Draw `DenoiseLog.plot_test`."""
    name = style.pick_groups(record, group)[0]
    found, timeline = record.groups[name], record.timeline
    bands = style.band_labels(record, len(found.distance_cdf))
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

    colours = colormaps["viridis"](np.linspace(0, 0.9, len(bands)))
    for cdf, band, colour in zip(found.distance_cdf, bands, colours, strict=True):
        if np.isfinite(cdf).all():
            against.plot(cdf, QUANTILES, color=colour, label=f"{band} Hz")
    if not against.lines:
        text = "Too few samples for this many\nchannels to check the fit"
        against.text(0.05, 0.95, text, va="top", fontsize="small")
    against.plot([0, 1], [0, 1], "--", color=style.ORANGE, label="Pure noise")
    against.set_title(
        "Above the diagonal: quieter than the noise model\nBelow it: louder", size="small"
    )
    against.set(xlim=(-0.02, 1.02), ylim=(0, 1))
    against.set(xlabel="χ² CDF of the squared distance", ylabel="Empirical CDF")
    against.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    default = (
        f"{style.heading(record.provenance)}: goodness of fit, {style.group_title(record, name)}"
    )
    return style.finish(fig, title, default if axes is None else None, show)
