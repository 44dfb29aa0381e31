"""The main patterns that were removed, in the manner of ICA's properties."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..log.record import Record, ranked_patterns
from . import style
from .scalp import draw_topomap

_DEFAULT_COUNT = 5
#: By default, a pattern is shown if it has this share of the variance of the largest.
_NOTABLE = 0.002


def plot_patterns(
    records: Sequence[Record],
    picks: Any,
    group: str | Sequence[str] | None,
    axes: Any,
    title: str | None,
    show: bool,
) -> Figure:
    """Draw `DenoiseLog.plot_patterns`."""
    groups = style.pick_groups(records, group, by_scale=False)
    by_place = {(each.record, each.name): each for each in groups}
    found = ranked_patterns(by_place)
    if not found:
        raise ValueError(
            "This log holds no patterns: nothing was removed, or a release before 0.3 saved it. "
            "Its other plots work, and denoising again gives a log that has them."
        )
    numbers = _numbers(picks, [pattern.share for pattern, _, _ in found])
    size = (12, 0.6 + 2.1 * len(numbers))
    fig, panels = style.get_axes(axes, (len(numbers), 3), size, width_ratios=[2.4, 6, 3])
    for row, number in enumerate(numbers):
        (pattern, place, i), (scalp, course, spectrum) = (
            found[number],
            panels[3 * row : 3 * row + 3],
        )
        shown = by_place[place]
        _draw_map(scalp, shown, i)
        _draw_course(course, shown, i)
        _draw_spectrum(spectrum, shown, i)
        scalp.set_title(f"{number}: {pattern.label}", weight="bold", size="medium")
        where = f"{shown.record.kind.label}, {shown.label.rpartition(': ')[2]}"
        course.set_title(
            style.literal(f"{100 * pattern.share:.2g}% of the variance ({where})", None),
            size="medium",
        )
        if row < len(numbers) - 1:
            course.set_xlabel("")
            spectrum.set_xlabel("")
    heading = f"Patterns that were removed ({len(numbers)} of {len(found)})"
    return style.finish(fig, title, heading if axes is None else None, show)


def _numbers(picks: Any, shares: list[float]) -> list[int]:
    if picks is None:
        return [
            i for i, share in enumerate(shares[:_DEFAULT_COUNT]) if share >= _NOTABLE * shares[0]
        ]
    known = range(len(shares))
    numbers = list(known[picks]) if isinstance(picks, slice) else np.ravel(picks).tolist()
    if not numbers or not all(isinstance(n, int) and n in known for n in numbers):
        raise ValueError(
            f"picks must be numbers of patterns, from 0 (the largest) to {len(shares) - 1}; got "
            f"{picks!r}."
        )
    return numbers


def _draw_map(ax: Axes, shown: style.Shown, i: int) -> None:
    group = shown.group
    rows = np.flatnonzero(np.array(group.types) == group.types[0])
    values = group.patterns[i, rows] / np.abs(group.patterns[i, rows]).max()
    if (image := draw_topomap(ax, values, group.positions[rows], is_signed=True)) is not None:
        bar = ax.inset_axes((1.03, 0.15, 0.05, 0.7))
        ax.figure.colorbar(image, bar, ticks=[-1, 0, 1], label="Share of the peak")
    else:
        ax.barh(range(len(rows)), values, color=np.where(values > 0, style.ORANGE, style.BLUE))
        ax.set(xlim=(-1.05, 1.05), ylim=(len(rows) - 0.5, -0.5), xticks=[-1, 0, 1])
        style.label_channels(
            ax.yaxis, [group.channels[row] for row in rows], 0, np.abs(values), most=10
        )


def _peak_channel(shown: style.Shown, i: int) -> tuple[str, float, str]:
    """Return the channel in which a pattern is largest, its factor there, and the unit."""
    row = int(np.argmax(np.abs(shown.group.patterns[i])))
    _, scaling, unit = style.units(shown.group.types[row])
    return (
        style.literal(shown.group.channels[row], 12),
        abs(shown.group.patterns[i, row]) * scaling,
        unit,
    )


def _draw_course(ax: Axes, shown: style.Shown, i: int) -> None:
    timeline, (name, factor, unit) = shown.record.timeline, _peak_channel(shown, i)
    power = shown.group.pattern_courses[i]
    edges, label = style.axis_edges(timeline, timeline.n_epochs > 1)
    edges = np.linspace(edges[0], edges[-1], len(power) + 1)
    ax.stairs(factor * np.sqrt(power), edges, fill=True, color=style.BLUE)
    ax.set(xlim=edges[[0, -1]], xlabel=label, ylabel=f"RMS at {name} ({unit})")


def _draw_spectrum(ax: Axes, shown: style.Shown, i: int) -> None:
    _, factor, unit = _peak_channel(shown, i)
    decibels = 10 * np.log10(factor**2 * shown.group.pattern_spectra[i] + 1e-300)
    ax.plot(shown.group.pattern_freqs, decibels, color="black", linewidth=1.2)
    unit = f"({unit})" if "/" in unit else unit
    ax.set(xscale="log", xlabel="Frequency (Hz)", ylabel=f"dB re 1 {unit}²/Hz")
    ax.set_ylim(max(decibels.min(), decibels.max() - 60) - 3, decibels.max() + 3)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(True, alpha=0.3)
