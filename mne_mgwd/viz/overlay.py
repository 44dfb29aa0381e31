"""The data before and after, and what was removed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from ..engine.source import BLOCK_VALUES
from ..log.provenance import kind_of
from ..numerics.arrays import Floats
from ..recording.groups import Picks
from ..recording.recording import Recording
from . import style
from .canvas import Canvas, Panels, Title, fill_doc
from .pairs import Pair

_MOST_TRACES, _MOST_TYPES = 5, 4


@fill_doc
def plot_overlay(
    before: Any,
    after: Any,
    picks: Picks = None,
    *,
    start: float | None = None,
    duration: float | None = None,
    epoch: int | None = None,
    axes: Panels = None,
    title: Title = None,
    show: bool = True,
) -> Figure:
    """Plot the data before and after denoising, what was removed, and their spectra.

    Parameters
    ----------
    before, after : Raw | Epochs | Evoked
        The input and the result.
    picks : str | list | slice | None
        The channels, as in MNE. None means those that were denoised. Each of the first four
        channel types gets a row, with the median spectrum and up to five traces: from each
        fifth of the channels, the one that lost most.
    start : float | None
        Where the traces start, in seconds. None opens a Raw where most was removed.
    duration : float | None
        Their length in seconds. None is a whole epoch, or up to 1500 samples of a Raw.
    epoch : int | None
        For Epochs, the index of the one whose traces are shown. None is the one that lost most.
    axes : list of Axes | None
        Three for each channel type.
    %(figure)s
    """
    pair, canvas = Pair(before, after), Canvas(axes, title, show)
    old, by_type = pair.old, pair.channels_by_type(picks)
    (first, stop), picked = _span(old, start, duration), sum(by_type.values(), [])
    if old.kind == "raw" and start is None:
        first, stop = _where_most_went(pair, picked, stop - first)[1:]
    elif epoch is None and old.source.n_epochs > 1:
        epoch = _where_most_went(pair, picked, old.source.n_times)[0]
    epoch = epoch or 0
    if epoch not in range(old.source.n_epochs):
        raise ValueError(f"epoch must be from 0 to {old.source.n_epochs - 1}, got {epoch!r}.")

    kinds = list(by_type)[:_MOST_TYPES]
    panels = canvas.open((len(kinds), 3), (12, 0.8 + 3 * len(kinds)), width_ratios=[5, 3, 3])
    times = old.tmin + np.arange(first, stop) / old.info["sfreq"]
    for kind, (*traces, spectra) in zip(kinds, panels, strict=True):
        names = by_type[kind]
        _draw_traces(traces, times, pair.read([epoch], names, first, stop)[:, 0], names, kind)
        _draw_spectra(spectra, pair, names, kind)
    which = f", epoch {epoch}" if old.kind == "epochs" else ""
    headings = f"Before and after{which}", f"Removed{which}", "Spectra, median channel"
    for ax, heading in zip(panels[0], headings, strict=True):
        ax.set_title(heading)
    return canvas.finish(style.heading(pair.steps) if pair.steps else None)


def _span(recording: Recording, start: float | None, duration: float | None) -> tuple[int, int]:
    sfreq, n_times = recording.info["sfreq"], recording.source.n_times
    first = 0 if start is None else round((start - recording.tmin) * sfreq)
    usual = 1500 if recording.kind == "raw" else n_times
    stop = min(first + (usual if duration is None else round(duration * sfreq)), n_times)
    if first < 0 or stop - first < 2:
        end = recording.tmin + (n_times - 1) / sfreq
        raise ValueError(
            f"start={start} and duration={duration} select no data. The data run from "
            f"{recording.tmin:g} to {end:g} s."
        )
    return first, stop


def _where_most_went(pair: Pair, names: list[str], length: int) -> tuple[int, int, int]:
    """Return the epoch, start and stop of that span. Of data on disk, only a sample is searched."""
    source = pair.old.source
    if all(getattr(recording.inst, "preload", True) for recording in (pair.old, pair.new)):
        blocks = source.blocks(BLOCK_VALUES // len(names), 1, 0, 0)
        pieces = [(np.arange(*block.epochs), *block.keep) for block in blocks]
    else:
        pieces = source.sample_pieces(len(names))
    most, best, scale = -1.0, (0, 0), None
    for epochs, start, stop in pieces:
        x, y = pair.read(epochs, names, start, stop)
        x = np.ma.masked_invalid(x)
        scale = x.var(axis=2).mean(axis=0).filled(0) if scale is None else scale
        lost = np.divide(1, scale, where=scale > 0, out=0 * scale) @ (x - y).filled(0) ** 2
        # A taper centres the view on it.
        lost = signal.oaconvolve(lost, np.hanning(length + 2)[None], "same", axes=1)
        if lost.max() > most:
            epoch, centre = np.unravel_index(lost.argmax(), lost.shape)
            most, best = lost.max(), (int(epochs[epoch]), int(start + centre))
    first = int(np.clip(best[1] - length // 2, 0, source.n_times - length))
    return best[0], first, first + length


def _draw_traces(axes: list[Axes], times: Floats, x: Floats, names: list[str], kind: str) -> None:
    """Draw, from each of a few runs of channels, the one that lost most."""
    name, scaling, unit = style.units(kind)
    both = np.ma.masked_invalid(x * scaling)
    lost = np.sum((both[0] - both[1]).filled(0) ** 2, axis=1)
    runs = np.array_split(np.arange(len(names)), min(len(names), _MOST_TRACES))
    shown = [run[np.argmax(lost[run])] for run in runs]
    (before, after), names = both[:, shown], [names[i] for i in shown]
    middle = np.ma.median(before, axis=1, keepdims=True)
    spread = 2.5 * np.percentile(np.abs(before - middle).filled(0), 98, axis=1)
    step = float(f"{np.median(spread):.1g}") or 1.0
    # A channel far larger than the rest would cover them.
    divisors = 10 ** np.round(np.log10(np.where(spread > 4 * step, spread / step, 1)))
    curves = [x / divisors[:, None] for x in (before - middle, after - middle, before - after)]
    labels = [
        style.literal(text, 14) + (f"\n÷ {divisor:g}" if divisor > 1 else "")
        for text, divisor in zip(names, divisors, strict=True)
    ]
    # What was removed is magnified if it would be a flat line.
    size = np.abs(curves[2]).filled(0).max()
    steps = step, style.round_up(1.5 * size) if 0 < size < step / 5 else step
    ranks = -np.arange(len(names))
    for panel, curve, colour in zip((0, 0, 1), curves, style.CURVES.values(), strict=True):
        axes[panel].plot(times, curve.T + steps[panel] * ranks, color=colour, linewidth=0.7)
    for ax, apart, texts in zip(axes, steps, (labels, [""] * len(names)), strict=True):
        ax.set(xlim=times[[0, -1]], ylim=(-apart * len(names), apart), xlabel="Time (s)")
        ax.set_yticks(apart * ranks, texts)
    axes[0].set_ylabel(f"{name}, {step:g} {unit} apart")
    if steps[1] != step:
        axes[1].set_ylabel(f"Magnified: {steps[1]:g} {unit} apart")


def _draw_spectra(ax: Axes, pair: Pair, names: list[str], kind: str) -> None:
    _, scaling, unit = style.units(kind)
    pieces, sfreq = pair.old.source.sample_pieces(len(names)), pair.old.info["sfreq"]
    size = min(max(stop - start for _, start, stop in pieces), 1024)
    powers, weights = [], []
    for epochs, start, stop in pieces:
        if stop - start >= size:
            both = np.ma.masked_invalid(scaling * pair.read(epochs, names, start, stop))
            x, y = (both - both.mean(axis=-1, keepdims=True)).filled(0)
            spectra = [signal.welch(z, sfreq, nperseg=size) for z in (x, y, x - y)]
            powers.append([power.mean(axis=0) for _, power in spectra])
            weights.append(len(epochs) * (stop - start))
    median = np.median(np.average(powers, axis=0, weights=weights), axis=1)[:, 1:-1]
    freqs, decibels = spectra[0][0][1:-1], 10 * np.ma.log10(median)
    for curve, (label, colour) in zip(decibels, style.CURVES.items(), strict=True):
        width = 2.5 if label == "Before" else 1
        ax.plot(freqs, curve, color=colour, linewidth=width, label=label)
    unit = f"({unit})" if "/" in unit else unit
    ax.set(xlim=(0, sfreq / 2), xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit}²/Hz)")
    if decibels[0].count():
        ax.set_ylim(max(ax.get_ylim()[0], decibels[0].min() - 25), decibels[0].max() + 5)
    if not all(kind_of(record).is_flat for record in pair.steps):  # these kinds are mostly slow
        ax.set(xlim=(freqs[0], None), xscale="log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(fontsize="small")
