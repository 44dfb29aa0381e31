"""``noise="bad_channels"``."""

import re
from functools import partial
from typing import Any

import numpy as np

from ...engine.note import Note, name_list
from ...engine.saved import restored
from ...engine.settings import Settings
from ...numerics.arrays import Codes
from ...recording.group import Group
from ...recording.groups import require_one_type, require_own_noise
from ...recording.positions import head_positions, interpolation
from ...recording.projectors import active_projector
from ..notes import spans_text
from ..protocol import Given, Job, Kind, Provenance, Report, n_changed
from .rebuild import Rebuilder, Rebuilding, fit_rebuilder
from .verdicts import CAUSES

#: Each action, in the words of a note and of a methods section.
_MEANINGS = {
    "interpolated": "interpolated from the positions of the others",
    "rebuilt": "rebuilt from the others while they are bad",
    "marked": 'added to info["bads"], as there are no positions to interpolate by',
}
_FATES = {
    "interpolated": "interpolated with MNE's interpolate_bads",
    "rebuilt": "replaced, while bad, by regression on the other channels",
    "marked": "left out of further analysis",
}
_MOST_NAMED = 8


class BadChannels(Kind):
    """Channels that are dead or mostly noise are rebuilt from the others, or marked."""

    label = "bad channels"
    is_in_auto = True

    def fit(self, group: Group, settings: Settings, given: Given) -> Rebuilder:
        """Judge the channels, and learn what stands in for the bad ones."""
        info, rows, names = group.info, group.rows, group.names
        require_own_noise(info, names, "mark bad ones yourself")
        require_one_type(info, names)
        is_reference = np.array([bool(re.fullmatch("(?i)(eeg )?v?ref.*", name)) for name in names])
        model, causes = fit_rebuilder(
            group.survey,
            rows,
            settings.sfreq,
            partial(interpolation, info, rows),
            active_projector(info)[np.ix_(rows, rows)],
            is_reference | bool(info["custom_ref_applied"]),
            settings.n_threads,
        )
        group.recording.memory.of_samples[model] = causes
        return model

    def job(self, fitted: Rebuilder, group: Group, settings: Settings, with_log: bool) -> Job:
        """Judge the channels of these data, unless the fit has done so."""
        causes = group.recording.memory.of_samples.get(fitted)
        if causes is None:
            causes = fitted.causes(group.survey, group.rows, settings.sfreq)
        return _Job(fitted, group, causes)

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
        return (
            "Channels that were dead, or that the others failed to predict for long, counted as "
            f"bad ({'; '.join(fates) or 'none was found'})."
        )


class _Job(Rebuilding):
    def __init__(self, model: Rebuilder, group: Group, causes: Codes) -> None:
        super().__init__(model, group.survey, group.rows, causes)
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
        places = head_positions(self._group.info, self.rows)[0].round(4).tolist()
        return Report(
            {"unchanged": [], "bad_channels": verdicts},
            notes or [Note(f"none of the {len(names)} channels is bad")],
            layout=dict(zip(names, places, strict=True)),
        )

    def _note(self, cause: str, action: str, channels: list[str]) -> Note:
        text = f"{cause}: {name_list(channels, len(channels))}; {_MEANINGS[action]}"
        if action == "rebuilt":
            when = np.ravel(self.causes[:, np.isin(self._group.names, channels)].any(axis=1))
            text += f", {spans_text(when, self.survey.cells, self._group.recording)}"
        return Note(text)
