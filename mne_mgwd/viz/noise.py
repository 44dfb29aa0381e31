"""The noise model: its level in each channel, and its correlation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..log.record import GroupLog, Record
from . import style
from .canvas import Canvas
from .scalp import draw_topomap

_SCALP_TYPES = ("eeg", "csd", "mag", "grad", "hbo", "hbr")


def plot_noise(records: Sequence[Record], group: str | None, canvas: Canvas) -> Figure:
    """Draw `DenoiseLog.plot_noise`."""
    shown = style.pick_groups(records, group)
    record = shown[0].record
    shown = [each for each in shown if each.record is record]
    if any(len(each.group.channels) > 1 for each in shown):
        shown = shown[:1]
    parts = [each.group for each in shown]
    channels, types, positions, levels = (
        np.concatenate([getattr(part, key) for part in parts])
        for key in ("channels", "types", "positions", "noise_level")
    )
    what = "Background" if record.kind.models_background else "Noise"
    kinds = list(dict.fromkeys(types.tolist()))
    # Channels that were denoised alone have no estimate of their correlation.
    correlated = len(parts[0].channels) > 1
    # Callers who bring their own axes may leave this panel out.
    by_scale = len(parts) == 1 and parts[0].noise_by_scale.size > 0
    by_scale &= not canvas.has_given(len(kinds) + correlated)
    n_panels = len(kinds) + correlated + by_scale
    (panels,) = canvas.open((1, n_panels), (max(5.2 * n_panels, 6), 4.4))

    for kind, ax in zip(kinds, panels, strict=False):
        of_kind = types == kind
        name, scaling, unit = style.units(kind)
        values, label = levels[of_kind] * scaling, f"{what} standard deviation ({unit})"
        image = draw_topomap(ax, values, positions[of_kind]) if kind in _SCALP_TYPES else None
        if image is not None:
            ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
        else:
            ax.bar(range(len(values)), values, color=style.BLUE)
            ax.set(ylabel=label, yscale="log" if values.max() > 100 * values.min() else "linear")
            style.label_channels(ax.xaxis, channels[of_kind].tolist(), rotation=90)
        ax.set_title(name)
    if correlated:
        ax = panels[len(kinds)]
        image = ax.imshow(parts[0].noise_correlation, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
        ax.figure.colorbar(image, ax=ax, label=f"{what} correlation", shrink=0.8)
        style.label_channels(ax.xaxis, parts[0].channels, rotation=90)
        style.label_channels(ax.yaxis, parts[0].channels, rotation=0)
    if by_scale:
        _draw_by_scale(panels[-1], shown[0].bands, parts[0])
    which = f", {shown[0].label}" if len(shown) == 1 else ""
    return canvas.finish(f"{style.heading_of(shown)}: the model{which}")


def _draw_by_scale(ax: Axes, bands: list[str], group: GroupLog) -> None:
    """Show each channel against the median of its type, so that a bad electrode stands out."""
    decibels, types = 20 * np.log10(group.noise_by_scale), np.array(group.types)
    for kind in set(group.types):
        decibels[:, types == kind] -= np.median(decibels[:, types == kind], axis=1, keepdims=True)
    limit = max(np.abs(decibels).max(), 6)
    image = ax.imshow(decibels, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Level over the median channel (dB)", shrink=0.8)
    ax.set_yticks(range(len(decibels)), bands[: len(decibels)])
    ax.set_ylabel("Scale (Hz)")
    style.label_channels(ax.xaxis, group.channels, rotation=90, rank=decibels.max(axis=0))
