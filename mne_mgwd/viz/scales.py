"""The share rejected and the power removed, per scale."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..log.record import Names, Record
from . import style
from .canvas import Canvas

_MARKERS = "osD^vP"
_MOST_CHANNELS = 12


def plot_scales(records: Sequence[Record], group: Names, canvas: Canvas) -> Figure:
    """Draw `DenoiseLog.plot_scales`."""
    shown = style.pick_groups(records, group)
    shared = canvas.has_given(1)
    # Callers who bring their own axes may leave the channels out, and old logs lack them.
    by_channel = shown[0].group.removed_by_channel.size > 0 and not (shared or canvas.has_given(2))
    (panels,) = canvas.open((1, 1 if shared else 2 + by_channel), (10 + 3 * by_channel, 4))
    if by_channel:
        _draw_channels(panels[2], shown)
    bands = max((each.bands for each in shown), key=len)
    for which, measure in enumerate(("Coefficients rejected", "Power removed")):
        ax = panels[0 if shared else which]
        for i, each in enumerate(shown):
            (line,) = ax.plot(100 * (each.rejected, each.group.removed_power)[which])
            if len(shown) > len(style.PALETTE):
                line.set(color=style.BLUE, alpha=0.3, linewidth=0.8)
                label = f"Each of {len(shown)} groups" if i == 0 else ""
            else:
                line.set(color=style.PALETTE[i], marker=_MARKERS[i], clip_on=False)
                label = style.literal(each.label)
            if shared:
                line.set_linestyle(("-", "--")[which])
            line.set_label(f"{label}: {measure.lower()}" if label and shared else label)
        ax.set_xticks(range(len(bands)), bands, rotation=40, ha="right", rotation_mode="anchor")
        top = style.top_percent(np.concatenate([line.get_ydata() for line in ax.lines]) / 100)
        ax.set(xlim=(len(bands) - 0.5, -0.5), ylim=(0, top), xlabel="Scale (Hz)")
        ax.set_ylabel("Share (%)" if shared else f"{measure} (%)")
        ax.grid(True, alpha=0.3)
    ax.legend(fontsize="small")
    return canvas.finish(f"{style.heading_of(shown)}: what was removed at each scale")


def _draw_channels(ax: Axes, groups: list[style.Shown]) -> None:
    """Show the channels that lost most, in the colours of their groups."""
    colours = style.PALETTE if len(groups) <= len(style.PALETTE) else [style.BLUE] * len(groups)
    found = [
        (100 * share, channel, colour)
        for each, colour in zip(groups, colours, strict=False)
        for share, channel in zip(each.group.removed_by_channel, each.group.channels, strict=True)
    ]
    shares, channels, shown = zip(*sorted(found, reverse=True)[:_MOST_CHANNELS], strict=True)
    names = [style.literal(name, 14) for name in channels]
    ax.barh(range(len(shares)), shares, color=shown, tick_label=names)
    ax.set(xlabel="Variance removed (%)", ylabel="Channels that lost most")
    ax.set_ylim(len(shares) - 0.5, -0.5)
    median = np.median([share for share, _, _ in found])
    ax.axvline(median, color="black", linestyle=":", label=f"Median of {len(found)}")
    ax.legend(loc="lower right", fontsize="small")
