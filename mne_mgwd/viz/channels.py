"""The bad channels, on the layout of the sensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..log.record import Record
from ..log.summary import bad_channels
from . import style
from .scalp import draw_layout

_COLOURS = {
    "dead": style.BLUE,
    "noisy": style.ORANGE,
    "unrelated": style.PINK,
    "chosen": style.GREEN,
}
_MARKERS = {"interpolated": "o", "rebuilt": "D", "marked": "X"}


def plot_bad_channels(
    records: Sequence[Record], axes: Any, title: str | None, show: bool
) -> Figure:
    """Draw `DenoiseLog.plot_bad_channels`."""
    checked = [
        (r, g) for r in records for g in r.provenance["groups"].items() if "bad_channels" in g[1]
    ]
    if not checked:
        raise ValueError(
            'No channels were checked. Use noise="bad_channels" or "auto", and see log.notes.'
        )
    fig, panels = style.get_axes(axes, (1, len(checked)), (1 + 5 * len(checked), 6))
    for ax, (record, (name, group)) in zip(panels, checked, strict=True):
        names = group["channels"]
        found = {n: c for n, c in bad_channels(record.provenance).items() if n in names}
        places = draw_layout(ax, np.array([record.layout[n] for n in names]))
        if places is None:
            side = int(np.ceil(np.sqrt(len(names))))
            places = np.array([(i % side, -(i // side)) for i in range(len(names))], float)
            ax.scatter(places[:, 0], places[:, 1], s=10, color="black")
            ax.set(xticks=[], yticks=[], xlabel="No positions: channels in their order")
            ax.margins(0.12)
        labels = set()
        for channel, verdict in found.items():
            label, place = "{cause}, {action}".format(**verdict), places[names.index(channel)]
            look: dict[str, Any] = {
                "color": _COLOURS[verdict["cause"]],
                "marker": _MARKERS[verdict["action"]],
            }
            ax.scatter(
                place[0], place[1], s=90, zorder=5, label=None if label in labels else label, **look
            )
            labels.add(label)
            text = style.literal(channel) + f" ({verdict['time']:.0%})" * (verdict["time"] < 1)
            ax.annotate(
                text, place, (0, 7), textcoords="offset points", ha="center", size="small", zorder=6
            )
        if found:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0.0), ncols=2, frameon=False)
        ax.set_title(f"{style.literal(style.units(name)[0])}: {len(found)} of {len(names)} bad")
    return style.finish(fig, title, "Bad channels" if axes is None else None, show)
