"""The main patterns that were removed, in the manner of ICA's properties."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..log.record import GroupLog, Names, Record, named_groups, ranked_patterns
from . import style
from .canvas import Canvas
from .scalp import draw_topomap

#: By default, so many patterns are shown, if they have this share of the variance of the largest.
_MOST_SHOWN, _NOTABLE = 5, 0.002


def plot_patterns(records: Sequence[Record], picks: Any, group: Names, canvas: Canvas) -> Figure:
    """Draw `DenoiseLog.plot_patterns`."""
    groups = style.pick_groups(records, group, by_scale=False)
    by_place = {(each.record, each.name): each for each in groups}
    # Ranked among all, so that each has the number that it has in ``log.patterns``.
    found = [x for x in ranked_patterns(named_groups(records).values()) if x[1] in by_place]
    if not found:
        raise ValueError(
            "This log holds no patterns: nothing was removed, or a release before 0.3 saved it. "
            "Its other plots work, and denoising again gives a log that has them."
        )
    numbers = _numbers(picks, [pattern.share for pattern, _, _ in found])
    size = (12, 0.6 + 2.1 * len(numbers))
    panels = canvas.open((len(numbers), 3), size, width_ratios=[2.4, 6, 3])
    for number, (scalp, course, spectrum) in zip(numbers, panels, strict=True):
        pattern, place, i = found[number]
        shown = by_place[place]
        _draw_map(scalp, shown.group, i)
        _draw_factor(course, spectrum, shown, i)
        scalp.set_title(f"{pattern.number}: {pattern.label}", weight="bold", size="medium")
        where = style.literal(f"{shown.record.kind.label}, {shown.title}", None)
        course.set_title(f"{100 * pattern.share:.2g}% of the variance ({where})", size="medium")
    for ax in panels[:-1, 1:].flat:
        ax.set_xlabel("")
    return canvas.finish(f"Patterns that were removed ({len(numbers)} of {len(found)})")


def _numbers(picks: Any, shares: list[float]) -> list[int]:
    if picks is None:
        return [i for i, share in enumerate(shares) if share >= _NOTABLE * shares[0]][:_MOST_SHOWN]
    known = range(len(shares))
    numbers = list(known[picks]) if isinstance(picks, slice) else np.ravel(picks).tolist()
    if not numbers or not all(isinstance(n, int) and n in known for n in numbers):
        raise ValueError(
            f"picks must be numbers of patterns, from 0 (the largest) to {len(shares) - 1}; got "
            f"{picks!r}."
        )
    return numbers


def _draw_map(ax: Axes, group: GroupLog, i: int) -> None:
    rows = np.flatnonzero(np.array(group.types) == group.types[0])
    values = group.patterns[i, rows] / np.abs(group.patterns[i, rows]).max()
    if (image := draw_topomap(ax, values, group.positions[rows], is_signed=True)) is not None:
        bar = ax.inset_axes((1.03, 0.15, 0.05, 0.7))
        ax.figure.colorbar(image, bar, ticks=[-1, 0, 1], label="Share of the peak")
    else:
        ax.barh(range(len(rows)), values, color=np.where(values > 0, style.ORANGE, style.BLUE))
        ax.set(xlim=(-1.05, 1.05), ylim=(len(rows) - 0.5, -0.5), xticks=[-1, 0, 1])
        names = [group.channels[row] for row in rows]
        style.label_channels(ax.yaxis, names, 0, np.abs(values), most=10)


def _draw_factor(course: Axes, spectrum: Axes, shown: style.Shown, i: int) -> None:
    """Draw a pattern's size by time and by frequency, in the channel where it is largest."""
    group, timeline = shown.group, shown.record.timeline
    row = int(np.argmax(np.abs(group.patterns[i])))
    _, scaling, unit = style.units(group.types[row])
    name, size = style.literal(group.channels[row], 12), abs(group.patterns[i, row]) * scaling
    edges, label = style.axis_edges(timeline, timeline.n_epochs > 1)
    edges = np.linspace(edges[0], edges[-1], len(group.pattern_courses[i]) + 1)
    course.stairs(size * np.sqrt(group.pattern_courses[i]), edges, fill=True, color=style.BLUE)
    course.set(xlim=edges[[0, -1]], xlabel=label, ylabel=f"RMS at {name} ({unit})")

    decibels = 10 * np.log10(size**2 * group.pattern_spectra[i] + 1e-300)
    spectrum.plot(group.pattern_freqs, decibels, color="black", linewidth=1.2)
    unit = f"({unit})" if "/" in unit else unit
    spectrum.set(xscale="log", xlabel="Frequency (Hz)", ylabel=f"dB re 1 {unit}²/Hz")
    spectrum.set_ylim(max(decibels.min(), decibels.max() - 60) - 3, decibels.max() + 3)
    spectrum.xaxis.set_major_formatter("{x:g}")
    spectrum.grid(True, alpha=0.3)
