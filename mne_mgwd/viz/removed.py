"""Whether cleaning made or changed an effect."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..numerics.arrays import Floats
from ..recording.events import AROUND, events_of
from ..recording.groups import Picks, name_list, picked_singly
from . import style
from .averages import Average, averages
from .pairs import channels_by_type, recordings_of

_MOST_TYPES = 6
_SETTINGS = {"highpass": "high-pass", "lowpass": "low-pass", "custom_ref_applied": "reference"}
_CURVES = {"Before": style.GREY, "After": style.BLUE, "Removed": style.ORANGE}


def plot_removed(
    before: mne.io.BaseRaw | mne.BaseEpochs,
    after: mne.io.BaseRaw | mne.BaseEpochs,
    picks: Picks = None,
    *,
    event_id: str | Sequence[str] | None = None,
    tmin: float = AROUND[0],
    tmax: float = AROUND[1],
    axes: Any = None,
    title: str | None = None,
    show: bool = True,
) -> Figure:
    """Plot, for each type of event, the average before and after, and that of what was removed.

    If what was removed is flat within its 95% confidence band, cleaning did not change the
    average. If it differs between types, cleaning changed their difference.

    Parameters
    ----------
    before, after : Raw | Epochs
        The input and the result. The events of a Raw are its annotations, and the triggers of
        its stim channel, which are named like ``"trigger 1"``.
    picks : str | list | slice | None
        Channels that are given by name or index are averaged. Of a type, or by default of the
        first type that was denoised, the channel with the clearest response is shown.
    event_id : str | list of str | None
        The names of the types to show. None shows the six most frequent.
    tmin, tmax : float
        The seconds around each event of a Raw. Epochs are shown whole.
    axes : list of Axes | None
        Three for each type of event.
    title : str | None
        The figure's title.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.

    Notes
    -----
    The time before 0 is the baseline, or all of it if there is none. A large change is
    where any channel lost over twice its usual spread: in repaired spans, and in blinks.
    Of over 2,000 events of a type, an even choice is averaged.
    """
    old, new = recordings_of(before, after)
    if old.kind == "evoked" or not tmin < tmax:
        raise ValueError("Pass Raw or Epochs, and a tmin below tmax. For Evoked, use plot_overlay.")
    if unlike := [name for key, name in _SETTINGS.items() if old.info[key] != new.info[key]]:
        mne.utils.warn(
            f"before and after differ in their {' and '.join(unlike)}, which is shown as removed "
            "too. Filter and re-reference both alike, or plot first.",
            module="mne_mgwd",
            ignore_namespaces=("mne", "mne_mgwd"),
        )
    ch_type, names = next(iter(channels_by_type(before, after, picks).items()))
    events = events_of(old.inst, (tmin, tmax), fewest=2)
    kinds = (
        list(events.places)[:_MOST_TYPES]
        if event_id is None
        else np.ravel(list(event_id) if isinstance(event_id, dict) else event_id).tolist()
    )
    if not kinds or not set(kinds) <= set(events.places):
        raise ValueError(
            f"event_id={event_id!r} leaves nothing to average. The types with two or more events "
            f"are: {name_list(list(events.places)) or 'none'}. Add annotations, or pass Epochs."
        )
    times = old.tmin + np.arange(events.lags[0], events.lags[-1] + 1) / old.info["sfreq"]
    found = averages(old, new, names, events, kinds, slice(int(np.sum(times < 0)) or None))
    row, label, why = len(names), name_list(names, 3).replace("'", ""), ""
    if not picked_singly(after.info, picks, "auto"):
        clearness = sum(
            np.sum(np.maximum(np.abs(a.mean[1, :-1]) - a.margin[1, :-1], 0) ** 2, axis=1)
            for a in found
        )
        label, why = names[row := int(np.argmax(clearness))], ", the clearest channel"

    fig, panels = style.get_axes(
        axes, (len(kinds), 3), (12, 1 + 2.1 * len(kinds)), sharex=True, sharey="col"
    )
    _, scaling, unit = style.units(ch_type)
    for i, (kind, average) in enumerate(zip(kinds, found, strict=True)):
        _draw(panels[3 * i : 3 * i + 3], times, average, row, scaling)
        panels[3 * i].set_ylabel(f"{style.literal(kind, 20)}\n({unit})", weight="bold")
        most = names[int(np.argmax(np.abs(average.mean[2, :-1]).max(axis=1)))]
        texts = (
            f"{average.n_events} events, {average.repaired:.0%} of the time with large changes",
            f"Most at {style.literal(most)}",
        )
        for ax, text in zip(panels[3 * i + 1 : 3 * i + 3], texts, strict=True):
            ax.text(0.98, 0.97, text, ha="right", va="top", size="small", transform=ax.transAxes)
    # One scale for the averages and one for what was removed, with room for the texts.
    for alike in (panels[::3], [*panels[1::3], *panels[2::3]]):
        limits = np.array([ax.get_ylim() for ax in alike])
        for ax in alike:
            ax.set_ylim(limits[:, 0].min(), limits[:, 1].max() + 0.15 * np.ptp(limits))
    label = style.literal(label)
    for ax, heading in zip(
        panels,
        (f"Average at {label}{why}", f"Removed at {label}", "Removed, each channel"),
        strict=False,
    ):
        ax.set_title(heading)
    for ax in panels[-3:]:
        ax.set_xlabel("Time (s)")
    panels[0].legend(fontsize="small", ncols=2, loc="upper right", frameon=False)
    default = "Averages around events, with 95% confidence bands"
    return style.finish(fig, title, default if axes is None else None, show)


def _draw(axes: list[Axes], times: Floats, average: Average, row: int, scaling: float) -> None:
    means, margins = scaling * average.mean[:, row], scaling * average.margin[:, row]
    for panel, mean, margin, (label, colour) in zip(
        (0, 0, 1), means, margins, _CURVES.items(), strict=True
    ):
        axes[panel].plot(times, mean, color=colour, linewidth=1.3, label=label)
        axes[panel].fill_between(
            times, mean - margin, mean + margin, color=colour, alpha=0.25, linewidth=0
        )
    axes[2].plot(
        times, scaling * average.mean[2, :-1].T, color=style.ORANGE, linewidth=0.5, alpha=0.5
    )
    for ax in axes:
        ax.axhline(0, color="black", linewidth=0.5)
        ax.axvline(0, color="black", linewidth=0.5)
        ax.set_xlim(times[0], times[-1])
