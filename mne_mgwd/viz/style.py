"""What all plots share: figures, groups, labels, units and colours."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from mne.defaults import DEFAULTS

from ..log.provenance import kind_of
from ..log.record import GroupLog, Record, Timeline, named_groups
from ..numerics.arrays import Floats, bin_edges
from ..recording.groups import name_list

# Okabe and Ito's palette, which readers with any colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, YELLOW)
GREY = "#999999"
_METHOD_TITLES = {"paper": "MGWD as published", "adaptive": "Adaptive MGWD"}


class Shown(NamedTuple):
    """One group of one step, and its label among the others."""

    record: Record
    name: str
    label: str

    @property
    def group(self) -> GroupLog:
        """Its arrays."""
        return self.record.groups[self.name]

    @property
    def rejected(self) -> Floats:
        """The share rejected at each of its scales."""
        return self.record.rejected_fraction[self.name]


def heading(provenances: Sequence[dict[str, Any]]) -> str:
    """Name the method and the kinds of noise."""
    kinds = dict.fromkeys(kind_of(record).label for record in provenances)
    return ", ".join([_METHOD_TITLES[provenances[-1]["method"]], *kinds])


def heading_of(shown: Sequence[Shown]) -> str:
    """Return the `heading` of these groups' steps."""
    return heading([each.record.provenance for each in shown])


def literal(text: str, longest: int | None = 24) -> str:
    """Keep Matplotlib from reading a user's text as maths, or as a hidden legend entry."""
    if longest is not None and len(text) > longest:
        text = text[: longest // 2] + "…" + text[1 - longest // 2 :]
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def get_axes(
    axes: Any, shape: tuple[int, int], size: tuple[float, float], **grid: Any
) -> tuple[Figure, list[Axes]]:
    """Return the caller's axes, checked, or a new figure of ``shape`` axes."""
    if axes is None:
        import matplotlib.pyplot as plt

        layout = ConstrainedLayoutEngine(w_pad=0.1)
        fig, made = plt.subplots(*shape, figsize=size, layout=layout, squeeze=False, **grid)
        return fig, list(made.ravel())
    given = list(np.ravel(axes))
    if len(given) != shape[0] * shape[1] or not all(isinstance(ax, Axes) for ax in given):
        raise ValueError(
            f"axes must be {shape[0] * shape[1]} Matplotlib axes for this plot, got {len(given)} "
            "item(s). Pass that many, or None."
        )
    return given[0].figure, given


def finish(fig: Figure, title: str | None, default: str | None, show: bool) -> Figure:
    """Title and show ``fig``. ``default`` is None for a figure that the caller made."""
    if text := default if title is None else title:
        fig.suptitle(literal(text, None))
    if show and mpl.get_backend().lower() != "agg":
        import matplotlib.pyplot as plt

        plt.show()
    return fig


def pick_groups(
    records: Sequence[Record], group: str | Sequence[str] | None, by_scale: bool = True
) -> list[Shown]:
    """Return the groups to plot; ``by_scale``, only those that have scales."""
    known = named_groups(records, by_scale)
    if not known:
        raise ValueError(
            "There is nothing to plot: every channel was left unchanged, or no step had scales. "
            "See log.notes."
        )
    asked = list(known) if group is None else [group] if isinstance(group, str) else list(group)
    found = [[key for key, (_, own) in known.items() if name in (key, own)] for name in asked]
    if not found or not all(found):
        raise ValueError(
            f"group must be among the denoised groups {name_list(list(known))}, got {group!r}."
        )
    shown = []
    for key in sum(found, []):
        record, name = known[key]
        title = units(name)[0] if set(record.groups[name].types) == {name} else name
        shown.append(Shown(record, name, key.removesuffix(name) + title))
    return shown


def band_labels(record: Record, n_scales: int) -> list[str]:
    """Label each scale with its band in Hz, finest first."""
    edges = [
        np.format_float_positional(edge, 3, fractional=False, trim="-")
        for edge in record.band_edges(n_scales)
    ]
    return [f"{low}–{high}" for high, low in zip(edges, edges[1:], strict=False)]


def axis_edges(timeline: Timeline, by_epoch: bool) -> tuple[Floats, str]:
    """Return the edges of the log's bins, and the label of their axis."""
    if by_epoch:
        return bin_edges(timeline.n_epochs) - 0.5, "Epoch"
    label = "Time within epoch (s)" if timeline.kind == "epochs" else "Time (s)"
    return timeline.tmin + (bin_edges(timeline.n_times) - 0.5) / timeline.sfreq, label


def units(ch_type: str) -> tuple[str, float, str]:
    """Return MNE's name, scaling and unit for a channel type."""
    return (
        DEFAULTS["titles"].get(ch_type, ch_type),
        DEFAULTS["scalings"].get(ch_type, 1.0),
        DEFAULTS["units"].get(ch_type, "AU"),
    )


def label_channels(
    axis: Axis, names: list[str], rotation: int, rank: Floats | None = None, most: int = 24
) -> None:
    """Label as many channels as fit, those that ``rank`` highest first."""
    shown: list[int] = []
    for i in range(len(names)) if rank is None else np.argsort(-rank).tolist():
        if all(abs(i - other) * most >= len(names) for other in shown):
            shown.append(i)
    labels = [literal(names[i], 14) for i in shown]
    axis.set_ticks(shown, labels, rotation=rotation, fontsize="x-small")


def round_up(value: float) -> float:
    """Return the least of 1, 2 and 5 times a power of ten that is not below ``value``."""
    unit = 10.0 ** np.floor(np.log10(value))
    return float(next(step * unit for step in (1, 2, 5, 10) if step * unit >= value))


def top_percent(shares: Floats) -> float:
    """Return where a scale in percent should end, so that these ``shares`` fill it."""
    return min(round_up(100 * np.max(shares[np.isfinite(shares)], initial=1e-5)), 100)
