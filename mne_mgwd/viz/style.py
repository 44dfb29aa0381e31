"""What all plots share: groups, labels, units and colours."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axis import Axis
from mne.defaults import DEFAULTS

from ..log.provenance import kind_of
from ..log.record import GroupLog, Names, Record, Timeline, named_groups
from ..numerics.arrays import Floats, bin_edges
from ..recording.groups import name_list

# Okabe and Ito's palette, which readers with any colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
BLUE, ORANGE, GREEN, PINK, SKY = PALETTE[:5]
GREY = "#999999"
CURVES = {"Before": GREY, "After": BLUE, "Removed": ORANGE}
_METHOD_TITLES = {"paper": "MGWD as published", "adaptive": "Adaptive MGWD"}


class Shown(NamedTuple):
    """One group of one step, with its ``title`` alone and its ``label`` among the others."""

    record: Record
    name: str
    title: str
    label: str

    @property
    def group(self) -> GroupLog:
        """Its arrays."""
        return self.record.groups[self.name]

    @property
    def rejected(self) -> Floats:
        """The share rejected at each of its scales."""
        return self.record.rejected_fraction[self.name]

    @property
    def bands(self) -> list[str]:
        """The band of each in Hz, finest first."""
        hertz = self.record.band_edges(len(self.group.removed_power))
        edges = [np.format_float_positional(edge, 3, fractional=False, trim="-") for edge in hertz]
        return [f"{low}–{high}" for high, low in pairwise(edges)]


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


def pick_groups(records: Sequence[Record], group: Names, by_scale: bool = True) -> list[Shown]:
    """Return the groups to plot; ``by_scale``, only those that have scales."""
    known = named_groups(records, by_scale)
    if not known:
        raise ValueError(
            "There is nothing to plot: every channel was left unchanged, or no step had scales. "
            "See log.notes."
        )
    names = list(known) if group is None else group
    asked = [names] if isinstance(names, str) else names
    found = [[key for key, (_, own) in known.items() if name in (key, own)] for name in asked]
    if not found or not all(found):
        raise ValueError(
            f"group must be among the denoised groups {name_list(list(known))}, got {group!r}."
        )
    shown = []
    for key in sum(found, []):
        record, name = known[key]
        title = units(name)[0] if set(record.groups[name].types) == {name} else name
        shown.append(Shown(record, name, title, key.removesuffix(name) + title))
    return shown


def axis_edges(timeline: Timeline, by_epoch: bool) -> tuple[Floats, str]:
    """Return the edges of the log's bins, and the label of their axis."""
    if by_epoch:
        return bin_edges(timeline.n_epochs) - 0.5, "Epoch"
    label = "Time within epoch (s)" if timeline.kind == "epochs" else "Time (s)"
    return timeline.tmin + (bin_edges(timeline.n_times) - 0.5) / timeline.sfreq, label


def units(ch_type: str) -> tuple[str, float, str]:
    """Return MNE's name, scaling and unit for a channel type."""
    name, unit = DEFAULTS["titles"].get(ch_type, ch_type), DEFAULTS["units"].get(ch_type, "AU")
    return name, DEFAULTS["scalings"].get(ch_type, 1.0), unit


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
