"""The share rejected and the power removed, per scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..log.record import Record
from . import style

_MARKERS = "osD^vP"
_MOST_CHANNELS = 12


def plot_scales(
    records: Sequence[Record],
    group: str | Sequence[str] | None,
    axes: Any,
    title: str | None,
    show: bool,
) -> Figure:
    """Draw `DenoiseLog.plot_scales`."""
    shown = style.pick_groups(records, group)
    shared = axes is not None and np.size(axes) == 1
    # Callers who bring their own axes may leave the channels out, and old logs lack them.
    by_channel = shown[0].group.removed_by_channel.size > 0
    by_channel &= axes is None or np.size(axes) == 3
    fig, panels = style.get_axes(
        axes, (1, 1 if shared else 2 + by_channel), (10 + 3 * by_channel, 4)
    )
    if by_channel:
        _draw_channels(panels.pop(), shown)
    measures = {
        "Coefficients rejected": [each.rejected for each in shown],
        "Power removed": [each.group.removed_power for each in shown],
    }
    deepest = max(shown, key=lambda each: len(each.rejected))
    n_scales, many = len(deepest.rejected), len(shown) > len(style.PALETTE)
    for which, (measure, curves) in enumerate(measures.items()):
        ax = panels[which % len(panels)]
        for i, (each, curve) in enumerate(zip(shown, curves, strict=True)):
            look: dict[str, Any]
            if many:
                look = {"color": style.BLUE, "alpha": 0.3, "linewidth": 0.8}
                label = f"Each of {len(shown)} groups" if i == 0 else ""
            else:
                look = {"color": style.PALETTE[i], "marker": _MARKERS[i], "clip_on": False}
                label = style.literal(each.label)
            if shared:
                look["linestyle"] = ("-", "--")[which]
                label = label and f"{label}: {measure.lower()}"
            ax.plot(100 * curve, label=label, **look)
        bands = style.band_labels(deepest.record, n_scales)
        ax.set_xticks(range(n_scales), bands, rotation=40, ha="right", rotation_mode="anchor")
        top = style.top_percent(np.concatenate([line.get_ydata() for line in ax.lines]) / 100)
        ax.set(xlim=(n_scales - 0.5, -0.5), ylim=(0, top), xlabel="Scale (Hz)")
        ax.set_ylabel("Share (%)" if shared else f"{measure} (%)")
        ax.grid(True, alpha=0.3)
    panels[-1].legend(fontsize="small")
    default = f"{style.heading_of(shown)}: what was removed at each scale"
    return style.finish(fig, title, default if axes is None else None, show)


def _draw_channels(ax: Axes, groups: list[style.Shown]) -> None:
    """Show the channels that lost most, in the colours of their groups."""
    colours = style.PALETTE if len(groups) <= len(style.PALETTE) else [style.BLUE] * len(groups)
    found = [
        (100 * share, channel, colour)
        for group, colour in zip((each.group for each in groups), colours, strict=False)
        for share, channel in zip(group.removed_by_channel, group.channels, strict=True)
    ]
    shares, channels, shown = zip(*sorted(found, reverse=True)[:_MOST_CHANNELS], strict=True)
    ax.barh(range(len(shares)), shares, color=shown)
    ax.set_yticks(range(len(shares)), [style.literal(name, 14) for name in channels])
    ax.set(
        ylim=(len(shares) - 0.5, -0.5),
        xlabel="Variance removed (%)",
        ylabel="Channels that lost most",
    )
    median = np.median([share for share, _, _ in found])
    ax.axvline(median, color="black", linestyle=":", label=f"Median of {len(found)}")
    ax.legend(loc="lower right", fontsize="small")
