"""Whether cleaning made or changed an effect."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..numerics.arrays import Floats
from ..recording.events import AROUND, events_of
from ..recording.groups import Picks, name_list, picked_singly
from . import style
from .averages import Average, averages
from .canvas import Canvas, Panels, Title, fill_doc
from .pairs import Pair

_MOST_TYPES = 6
_SETTINGS = {"highpass": "high-pass", "lowpass": "low-pass", "custom_ref_applied": "reference"}


@fill_doc
def plot_removed(
    before: mne.io.BaseRaw | mne.BaseEpochs,
    after: mne.io.BaseRaw | mne.BaseEpochs,
    picks: Picks = None,
    *,
    event_id: str | Sequence[str] | None = None,
    tmin: float = AROUND[0],
    tmax: float = AROUND[1],
    axes: Panels = None,
    title: Title = None,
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
    %(figure)s

    Notes
    -----
    The time before 0 is the baseline, or all of it if there is none. A large change is where any
    channel lost over twice its usual spread: in repaired spans, and in blinks. Trials that touch a
    ``BAD_`` span of either Raw are left out. Of over 2,000 of a type, an even choice is averaged.
    """
    pair, canvas = Pair(before, after), Canvas(axes, title, show)
    old, new = pair.old, pair.new
    if old.kind == "evoked" or not tmin < tmax:
        raise ValueError("Pass Raw or Epochs, and a tmin below tmax. For Evoked, use plot_overlay.")
    if unlike := [name for key, name in _SETTINGS.items() if old.info[key] != new.info[key]]:
        text = (
            f"before and after differ in their {' and '.join(unlike)}, which is shown as removed "
            "too. Filter and re-reference both alike, or plot first."
        )
        mne.utils.warn(text, module="mne_mgwd", ignore_namespaces=("mne", "mne_mgwd"))
    ch_type, names = next(iter(pair.channels_by_type(picks).items()))
    events = events_of(old.inst, (tmin, tmax), fewest=2)
    asked = list(events.places)[:_MOST_TYPES] if event_id is None else event_id
    kinds = np.ravel(list(asked) if isinstance(asked, dict) else asked).tolist()
    if not kinds or not set(kinds) <= set(events.places):
        raise ValueError(
            f"event_id={event_id!r} leaves nothing to average. The types with two or more events "
            f"are: {name_list(list(events.places)) or 'none'}. Add annotations, or pass Epochs."
        )
    times = old.tmin + np.arange(events.lags[0], events.lags[-1] + 1) / old.info["sfreq"]
    found = averages(pair, names, events, kinds, slice(int(np.sum(times < 0)) or None))
    row, label, why = len(names), name_list(names, 3).replace("'", ""), ""
    if not picked_singly(after.info, picks, "auto"):
        clear = [np.maximum(np.abs(a.mean[1, :-1]) - a.margin[1, :-1], 0) for a in found]
        row = int(np.argmax(np.sum(np.square(clear), axis=(0, 2))))
        label, why = names[row], ", the clearest channel"

    panels = canvas.open((len(kinds), 3), (12, 1 + 2.1 * len(kinds)), sharex=True, sharey="col")
    _, scaling, unit = style.units(ch_type)
    for kind, average, three in zip(kinds, found, panels, strict=True):
        _draw(three, times, average, row, scaling)
        three[0].set_ylabel(f"{style.literal(kind, 20)}\n({unit})", weight="bold")
        most = names[int(np.argmax(np.abs(average.mean[2, :-1]).max(axis=1)))]
        count = f"{average.n_events} events, {average.repaired:.0%} of the time with large changes"
        for ax, text in zip(three[1:], (count, f"Most at {style.literal(most)}"), strict=True):
            caption = ax.text(0.98, 0.95, text, ha="right", va="top", transform=ax.transAxes)
            caption.set(fontsize="small", bbox={"color": "white", "pad": 1})
    # One scale for the averages and one for what was removed, with room for the texts.
    for alike in (panels[:, 0], panels[:, 1:].ravel()):
        limits = np.array([ax.get_ylim() for ax in alike])
        for ax in alike:
            ax.set_ylim(limits[:, 0].min(), limits[:, 1].max() + 0.15 * np.ptp(limits))
    label = style.literal(label)
    headings = f"Average at {label}{why}", f"Removed at {label}", "Removed, each channel"
    for column, heading in zip(panels.T, headings, strict=True):
        column[0].set_title(heading)
        column[-1].set_xlabel("Time (s)")
    panels[0, 0].legend(fontsize="small", ncols=2, loc="upper right", frameon=False)
    return canvas.finish("Averages around events, with 95% confidence bands")


def _draw(axes: list[Axes], times: Floats, average: Average, row: int, scaling: float) -> None:
    for i, (label, colour) in enumerate(style.CURVES.items()):
        ax = axes[1] if label == "Removed" else axes[0]
        mean, margin = scaling * average.mean[i, row], scaling * average.margin[i, row]
        ax.plot(times, mean, color=colour, linewidth=1.3, label=label)
        ax.fill_between(times, mean - margin, mean + margin, color=colour, alpha=0.25, linewidth=0)
    each = scaling * average.mean[2, :-1].T
    axes[2].plot(times, each, color=style.ORANGE, linewidth=0.5, alpha=0.5)
    for ax in axes:
        ax.axhline(0, color="black", linewidth=0.5)
        ax.axvline(0, color="black", linewidth=0.5)
        ax.set_xlim(times[0], times[-1])
