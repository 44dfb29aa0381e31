"""The bad channels, on the layout of the sensors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..log.record import Record
from .canvas import Canvas
from .scalp import draw_layout
from .style import BLUE, GREEN, ORANGE, PINK, literal, units

_COLOURS = {"dead": BLUE, "noisy": ORANGE, "unrelated": PINK, "chosen": GREEN}
_MARKERS = {"interpolated": "o", "rebuilt": "D", "marked": "X"}


def plot_bad_channels(records: Sequence[Record], canvas: Canvas) -> Figure:
    """Draw `DenoiseLog.plot_bad_channels`."""
    groups = [(r, name, group) for r in records for name, group in r.provenance["groups"].items()]
    checked = [(r.layout, name, group) for r, name, group in groups if "bad_channels" in group]
    if not checked:
        raise ValueError(
            'No channels were checked. Use noise="bad_channels" or "auto", and see log.notes.'
        )
    (panels,) = canvas.open((1, len(checked)), (1 + 5 * len(checked), 6))
    for ax, (layout, name, group) in zip(panels, checked, strict=True):
        names, found = group["channels"], group["bad_channels"]
        places = draw_layout(ax, np.array([layout[n] for n in names]))
        legend = {}
        for channel, verdict in found.items():
            cause, action, place = verdict["cause"], verdict["action"], places[names.index(channel)]
            dot = ax.scatter(*place, s=90, zorder=5, color=_COLOURS[cause], marker=_MARKERS[action])
            legend[f"{cause}, {action}"] = dot
            share = f" ({verdict['time']:.0%})" if verdict["time"] < 1 else ""
            look = {"textcoords": "offset points", "ha": "center", "size": "small", "zorder": 6}
            ax.annotate(literal(channel) + share, place, (0, 7), **look)
        if found:
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.04)}
            ax.legend(legend.values(), legend.keys(), ncols=2, frameon=False, **below)
        ax.set_title(f"{literal(units(name)[0])}: {len(found)} of {len(names)} bad")
    return canvas.finish("Bad channels")
