"""All that the pipeline, the log and the command ask of a kind of noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import mne

from ..engine.model import Fitted
from ..engine.note import Note, counted, name_list
from ..engine.settings import Settings
from ..engine.source import Block
from ..numerics.arrays import Floats, Ints
from ..recording.group import Group
from ..recording.groups import SCALP, Picks, off_the_scalp
from ..recording.lazy import Removal

#: The provenance of one step; see docs/provenance.md.
Provenance = Mapping[str, Any]
#: Returns what the user said of the noise, for some rows of ``info``.
Given = Callable[[Ints], Any] | None
_TOLD = {
    "eyes": "Eyes",
    "brain": "Like the brain",
    "electrode": "One electrode",
    "reference": "The reference",
}


class Request(NamedTuple):
    """What a step is asked, before any data are loaded."""

    noise: Any
    noise_cov: Any
    info: mne.Info
    groups: dict[str, list[str]]
    #: The trials in each sample, and whether the data are an object of MNE and not an array.
    nave: float
    is_mne: bool


@dataclass(frozen=True)
class Report:
    """What a job did to its group."""

    #: Its keys in the provenance.
    record: dict[str, Any]
    notes: list[Note]
    #: If a log is wanted: the fields of its `GroupLog`, and the places of channels to draw.
    arrays: dict[str, Any] | None = None
    layout: dict[str, list[float]] = field(default_factory=dict)


class Job(Removal, Protocol):
    """What a kind has fitted, at work on one group of one recording."""

    def noise_in(self, block: Block, is_counted: bool = False) -> Floats:
        """Return what to subtract from ``block.keep``, as ``(n_epochs, n_rows, n_times)``."""

    def report(self) -> Report:
        """Describe the blocks that were counted."""


@dataclass(frozen=True)
class Kind:
    """One kind of noise. A subclass overrides what differs."""

    name: str
    #: What it removes, as the log says it.
    label = "nothing"
    #: That of its saved state. A change to the fields needs a new one, and an `upgraded`.
    version = 1
    is_in_auto = False
    #: The channels that ``picks=None`` means, as `mne.pick_types` calls them.
    types = SCALP
    #: Whether it suits any signal at any rate. Only such a kind has the published method.
    suits_any_signal = False
    takes_evoked = False
    #: Whether its spectrum is flat, so that a ``noise_cov`` describes it.
    is_flat = False
    runs_live = True
    #: What `assess` says if it can be fitted; "" if that does not show its noise to be there.
    problem = ""
    #: What ``wavelet="auto"`` means. Short filters follow noise that comes and goes.
    wavelet = "sym4"
    #: For plots: whether its last scale holds all slower waves, and whether it models what stays.
    has_approximation = False
    models_background = False

    def not_in_auto(self, info: mne.Info, picks: Picks) -> list[str]:
        """Return the channels that it leaves alone when "auto" has chosen it."""
        return off_the_scalp(info)

    def given(self, request: Request) -> tuple[Given, list[Note]]:
        """Check what the user said of the noise, and return it with any doubts."""
        return None, []

    def fit(self, group: Group, settings: Settings, given: Given) -> Fitted:
        """Learn one group, or decline with a `NoModelError`."""
        raise NotImplementedError

    def job(self, fitted: Any, group: Group, settings: Settings, with_log: bool) -> Job:
        """Set what it has ``fitted`` to work on these or other data."""
        raise NotImplementedError

    def restored(self, state: dict[str, Any], n_channels: int, settings: Settings) -> Fitted:
        """Return what it had fitted from the saved ``state``, or raise."""
        raise NotImplementedError

    def upgraded(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Return a ``state`` of an earlier ``version`` in that of the next."""
        raise NotImplementedError

    def problem_in(self, fitted: Any, group: Group) -> str:
        """Return the `problem`, if what it has just ``fitted`` shows one."""
        return self.problem

    def outcome(self, record: Provenance) -> str:
        """Return its line in the summary."""
        share, channels = mean_of(record, "removed_variance"), n_changed(record)
        return f"{share:.1%} of the variance of {counted(channels, 'channel')} removed"

    def methods(self, record: Provenance) -> str:
        """Return its sentences in the methods paragraph."""
        if not (groups := fitted_groups(record)):
            return ""
        channels = counted(n_changed(record), "channel")
        removed = f"This removed {across(record, 'removed_variance', '{:.1%}')} of the variance"
        if len(groups) > 1:
            channels += f" in {len(groups)} groups ({name_list(list(groups))})"
            removed += ", depending on the group"
        return f"{self.how(record, channels)} {removed}."

    def how(self, record: Provenance, channels: str) -> str:
        """Return the sentences that say how it was removed from the ``channels``."""
        raise NotImplementedError

    def figures(self, record: Provenance) -> dict[str, Any]:
        """Return its columns in the table of a study."""
        return {}

    def pattern_label(self, origin: str) -> str:
        """Return the title of a removed pattern with this origin."""
        return _TOLD.get(origin, "Origin unknown")


def fitted_groups(record: Provenance) -> dict[str, Any]:
    """Return the groups that had a model."""
    return {name: group for name, group in record["groups"].items() if group["rank"]}


def n_changed(record: Provenance) -> int:
    """Return the number of channels that a step worked on."""
    return sum(len(g["channels"]) - len(g["unchanged"]) for g in record["groups"].values())


def mean_of(record: Provenance, key: str) -> float:
    """Return a figure of the groups as a mean over those channels."""
    groups = record["groups"].values()
    total = sum((len(g["channels"]) - len(g["unchanged"])) * g.get(key, 0) for g in groups)
    return total / max(n_changed(record), 1)


def across(record: Provenance, key: str, form: str = "{}") -> str:
    """Return the range of a figure over the groups that had a model."""
    values = [group[key] for group in fitted_groups(record).values()]
    low, high = form.format(min(values)), form.format(max(values))
    return low if low == high else f"{low} to {high}"


def decomposed(record: Provenance) -> str:
    """Return the sentence on the wavelet transform."""
    shifts = "" if record["method"] == "paper" else ", at three shifts in time"
    wavelet, level = record["params"]["wavelet"], across(record, "level")
    return f"The data were decomposed with the {wavelet} wavelet into {level} scales{shifts}."
