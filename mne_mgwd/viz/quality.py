"""What is left in a recording, by channel and time."""

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.figure import Figure

from ..engine.loudness import LIMIT
from ..log.findings import Findings
from . import style
from .canvas import Canvas


def plot_quality(quality: Findings, canvas: Canvas) -> Figure:
    """Draw `Quality.plot`."""
    n = len(quality.ch_names)
    ax = canvas.open((1, 1), (10, 2.5 + min(n, 40) / 10)).item()
    shades = colormaps["magma_r"].with_extremes(bad=style.GREY)
    norm, rows = colors.LogNorm(1, 20), np.arange(n + 1) - 0.5
    mesh = ax.pcolormesh(quality.edges, rows, quality.loudness, cmap=shades, norm=norm)
    bar = ax.figure.colorbar(mesh, ax=ax, label="Size over calm size (grey: no data)", extend="max")
    bar.set_ticks([1, 2, LIMIT, 10, 20], labels=["1", "2", f"{LIMIT}: limit", "10", "20"])
    bar.minorticks_off()
    spans = [(start, stop - start) for start, stop in quality.places]
    ax.broken_barh(spans, (-0.5 - n / 16, n / 20), color=style.BLUE, label="Unusable")
    ax.set(ylim=(n - 0.5, -0.5 - n / 16), xlabel="Epoch" if quality.is_by_epoch else "Time (s)")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    style.label_channels(ax.yaxis, quality.ch_names, 0, np.nan_to_num(quality.loud_time, nan=1))
    return canvas.finish(f"{quality.usable:.0%} usable")
