"""Values and sensors on the scalp, drawn by MNE."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from ..numerics.arrays import Floats, Ints
from ..recording.positions import placed_info

_FEWEST_PLACES = 8


def draw_topomap(ax: Axes, values: Floats, positions: Floats, is_signed: bool = False) -> Any:
    """Draw ``values`` on the scalp and return the image; None if the positions will not do."""
    if (found := _places(positions)) is None:
        return None
    places, which = found
    values = values[np.isfinite(positions[:, 0])]
    # The two gradiometers of a pair share a place, and are shown as their RMS.
    if len(places) < len(values):
        values, is_signed = np.sqrt(np.bincount(which, values**2) / np.bincount(which)), False
    else:
        values = values[np.argsort(which)]
    top = np.abs(values).max()
    colours, limits = ("RdBu_r", (-top, top)) if is_signed else ("viridis", (0, top))
    look = {"cmap": colours, "vlim": limits, "contours": 0}
    try:
        return mne.viz.plot_topomap(values, placed_info(places), axes=ax, show=False, **look)[0]
    except (ValueError, RuntimeError):  # places that overlap or line up once flattened
        ax.clear()
        return None


def draw_layout(ax: Axes, positions: Floats) -> Floats:
    """Draw the sensors on a head, or without positions in rows, and return where each is."""
    if not np.isfinite(positions).all() or (found := _places(positions)) is None:
        rows, columns = np.divmod(np.arange(len(positions)), np.ceil(np.sqrt(len(positions))))
        ax.scatter(columns, -rows, s=10, color="black")
        ax.set(xticks=[], yticks=[], xlabel="No positions: channels in their order")
        ax.margins(0.12)
        return np.column_stack([columns, -rows])
    mne.viz.plot_sensors(placed_info(found[0]), axes=ax, pointsize=10, linewidth=0, show=False)
    points = np.asarray(ax.collections[-1].get_offsets())
    reach = 1.08 * max(np.abs(points).max(), 0.11)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return points[found[1]]


def _places(positions: Floats) -> tuple[Floats, Ints] | None:
    """Return the distinct places, and which of them each placed channel has."""
    placed = positions[np.isfinite(positions[:, 0])]
    places, which = np.unique(placed.round(4), axis=0, return_inverse=True)
    is_enough = len(places) >= _FEWEST_PLACES and len(placed) >= 0.75 * len(positions)
    return (places, which.ravel()) if is_enough else None
