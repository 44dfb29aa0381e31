"""``noise="bad_channels"``."""

import re
from itertools import compress
from typing import Any

import numpy as np

from ...engine.note import NoModelError, Note, name_list
from ...engine.saved import restored
from ...engine.settings import Settings
from ...numerics.arrays import Bools, Codes
from ...numerics.head import FEWEST_FOR_BRAIN
from ...recording.cap import ELECTRODES
from ...recording.group import Group
from ...recording.groups import require_one_type, require_own_noise
from ..notes import spans_text
from ..protocol import Given, Job, Kind, Provenance, Report, n_changed
from .rebuild import Rebuilder, Rebuilding, fit_rebuilder
from .verdicts import CAUSES, CHOSEN, Waves, judge

#: Each action, in the words of a note and of a methods section.
_MEANINGS = {
    "interpolated": "interpolated from the positions of the others",
    "rebuilt": "rebuilt from the others while they are bad",
    "marked": 'added to info["bads"], as the places of the others, where known, do not give them',
}
_FATES = {
    "interpolated": "interpolated with MNE's interpolate_bads",
    "rebuilt": "replaced, while bad, by regression on the other channels",
    "marked": "left out of further analysis",
}
_MOST_NAMED = 8
#: With fewer channels, much of each one's activity is its own.
_FEWEST_CHANNELS = 8
#: What files call the electrode that they were recorded against. EGI's may be its last number.
_REFERENCE_NAMES = re.compile(r"(?i)(eeg )?(vertex )?v?ref.*|e(eg ?0*)?(33|65|129|257)")
#: Beside the usual channel's size: what the neighbours of the reference give for it, at most.
_NEAR_THE_REFERENCE = 0.5
#: Times their own size that all channels of a cap have in common only through its reference.
_NOISY_REFERENCE = 4.0


class BadChannels(Kind):
    """Channels that are dead or mostly noise are rebuilt from the others, or marked."""

    label = "bad channels"
    problem = "some channels are bad"
    is_in_auto = True

    def fit(self, group: Group, settings: Settings, given: Given) -> Rebuilder:
        """Judge the channels, and learn what stands in for the bad ones."""
        info, names = group.info, group.names
        require_own_noise(info, names, "mark bad ones yourself")
        require_one_type(info, names)
        chosen = np.isin(names, group.remove.channels)
        if len(names) < _FEWEST_CHANNELS and not chosen.any():
            raise NoModelError(
                f"among {len(names)} channel(s), a bad one cannot be told from local activity; "
                f"this needs {_FEWEST_CHANNELS}, so mark bad channels yourself"
            )
        waves, causes = _judged(group)
        exempt = _online_reference(group, waves) | _kept(group) | (len(names) < _FEWEST_CHANNELS)
        causes, exempt = causes * ~exempt, exempt & ~chosen
        causes[:, chosen] = CHOSEN
        cells, cap = group.survey.cells, group.cap
        model = fit_rebuilder(cells, waves, causes, exempt, cap.projector, cap.interpolation)
        model.notes.extend(_reference_notes(group, waves))
        return model

    def job(self, fitted: Rebuilder, group: Group, settings: Settings, with_log: bool) -> Job:
        """Set it to work on the channels that are bad in these data."""
        return _Job(fitted, group)

    def problem_in(self, fitted: Rebuilder, group: Group) -> str:
        """Name the bad channels, if there are any."""
        is_bad = np.ravel(fitted.settled(_judged(group)[1]).any(axis=0))
        names = list(compress(group.names, is_bad))
        return f"{self.problem}: {name_list(names)}" if names else ""

    def restored(self, state: dict[str, Any], n_channels: int, settings: Settings) -> Rebuilder:
        """Return a fit from its saved ``state``, or raise."""
        return restored(Rebuilder, state, {"group": n_channels}, {})

    def figures(self, record: Provenance) -> dict[str, Any]:
        """Return the verdict on each bad channel."""
        found = (group.get("bad_channels", {}) for group in record["groups"].values())
        return {"bad_channels": {name: why for some in found for name, why in some.items()}}

    def outcome(self, record: Provenance) -> str:
        """Name the bad channels."""
        verdicts = self.figures(record)["bad_channels"]
        found = [f"{name} ({why['cause']}, {why['action']})" for name, why in verdicts.items()]
        more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        return f"{', '.join(found[:_MOST_NAMED]) or 'none'}{more}, of {n_changed(record)} checked"

    def methods(self, record: Provenance) -> str:
        """Describe the method, and the fate of each bad channel."""
        if not n_changed(record):
            return ""
        verdicts, fates = self.figures(record)["bad_channels"], []
        for action, fate in _FATES.items():
            if names := [name for name, why in verdicts.items() if why["action"] == action]:
                fates.append(f"{', '.join(names)}: {fate}")
        chosen = "were chosen, " if any(v["cause"] == "chosen" for v in verdicts.values()) else ""
        return (
            f"Channels that {chosen}were dead, or that the others failed to predict for long, "
            f"counted as bad ({'; '.join(fates) or 'none was found'})."
        )


class _Job(Rebuilding):
    def __init__(self, model: Rebuilder, group: Group) -> None:
        super().__init__(model, group.survey, group.rows, model.settled(_judged(group)[1]))
        self._group = group

    def report(self) -> Report:
        model, names, verdicts = self.model, self._group.names, {}
        actions = np.select([model.marked, model.lost > 0], ["marked", "interpolated"], "rebuilt")
        alike: dict[tuple[str, str], list[str]] = {}
        for name, causes, action in zip(names, self.causes.T, actions.tolist(), strict=True):
            if causes.any():
                cause, time = CAUSES[causes.max() - 1], round(float(np.mean(causes > 0)), 4)
                verdicts[name] = {"cause": cause, "action": action, "time": time}
                alike.setdefault((cause, action), []).append(name)
        notes = [self._note(*why, channels) for why, channels in alike.items()]
        notes = notes or [Note(f"none of the {len(names)} channels is bad")]
        places = self._group.cap.layout.positions.round(4).tolist()
        record = {"unchanged": [], "bad_channels": verdicts}
        return Report(record, notes + model.notes, layout=dict(zip(names, places, strict=True)))

    def _note(self, cause: str, action: str, channels: list[str]) -> Note:
        text = f"{cause}: {name_list(channels, len(channels))}; {_MEANINGS[action]}"
        if action == "rebuilt":
            when = np.ravel(self.causes[:, np.isin(self._group.names, channels)].any(axis=1))
            text += f", {spans_text(when, self.survey.cells, self._group.recording)}"
        return Note(text)


def _judged(group: Group) -> tuple[Waves, Codes]:
    """Return a sample of the group and the verdicts of `judge`, which no fit changes."""
    known, key = group.recording.memory.of_samples, ("verdicts", *group.names)
    if key not in known:
        survey, rows = group.survey, group.rows
        waves = Waves.read(survey.whole, rows, survey.cells)
        known[key] = waves, judge(survey, rows, waves, group.info["sfreq"], group.n_threads)
    return known[key]


def _kept(group: Group) -> Bools:
    """Mark the channels that the user keeps: by name, or by a map that lies mostly on one."""
    power = np.array([[m.get(name, 0) ** 2 for name in group.names] for m in group.keep.maps])
    power = power.reshape(-1, len(group.names))
    has_most = np.any(power.sum(axis=1) < 2 * power.T, axis=1)
    return np.isin(group.names, group.keep.channels) | has_most


def _online_reference(group: Group, waves: Waves) -> Bools:
    """Mark the channel that is zero because the others were measured against it, if any."""
    is_zero = ~np.asarray(waves.values.any(axis=0))
    if is_zero.sum() != 1:
        return np.zeros(len(is_zero), bool)
    name = group.names[is_zero.argmax()]
    if group.info["custom_ref_applied"] or _REFERENCE_NAMES.fullmatch(name):
        return is_zero
    # The scalp's potential falls to zero toward the reference, and not toward a dead electrode.
    if (weights := group.cap.interpolation(is_zero)[is_zero]).any():
        there, usual = (np.median(np.abs(x)) for x in (waves.values @ weights.T, waves.values))
        return is_zero & (there < _NEAR_THE_REFERENCE * usual)
    return is_zero & (name.lower() in ("cz", "fcz", "cpz"))


def _reference_notes(group: Group, waves: Waves) -> list[Note]:
    """Warn if the channels of a whole cap are mostly one and the same signal."""
    if group.cap.layout.form != ELECTRODES or len(group.rows) < FEWEST_FOR_BRAIN:
        return []
    common = np.median(waves.values, axis=1, keepdims=True)
    shared, own = (np.median(np.abs(x)) for x in (common, waves.values - common))
    if not shared > _NOISY_REFERENCE * own > 0:
        return []
    text = (
        f"all channels share one signal that is {shared / own:.0f} times as large as their own, as "
        "when the reference electrode is noisy. It stays; set_eeg_reference() takes it out"
    )
    return [Note(text, is_warning=True)]
