"""The step ``noise="bad_channels"``: what its core needs of MNE, and what it reports."""

import re
from functools import partial
from typing import Any

import numpy as np

from ..core.channels.rebuild import Rebuilder, RebuildJob, fit_rebuilder
from ..core.channels.verdicts import CAUSES
from ..core.note import Note
from ..log.trust import spans_text
from ..recording.groups import name_list
from ..recording.positions import interpolation
from ..recording.projectors import active_projector
from ..recording.recording import Recording

_MEANINGS = {
    "interpolated": "interpolated from the positions of the others",
    "rebuilt": "rebuilt from the others while they are bad",
    "marked": 'added to info["bads"], as there are no positions to interpolate by',
}


def fit_bad_channels(recording: Recording, names: list[str], n_threads: int) -> Rebuilder:
    """Fit one group, or raise `NoModelError`."""
    info, rows = recording.info, recording.rows(names)
    is_reference = np.array([bool(re.fullmatch("(?i)(eeg )?v?ref.*", name)) for name in names])
    model, causes = fit_rebuilder(
        recording.survey(names, n_threads),
        rows,
        info["sfreq"],
        partial(interpolation, info, rows),
        active_projector(info)[np.ix_(rows, rows)],
        is_reference | bool(info["custom_ref_applied"]),
        n_threads,
    )
    recording.verdicts[model] = causes
    return model


def rebuild_job(model: Rebuilder, names: list[str], recording: Recording) -> RebuildJob:
    """Judge the channels of ``recording``, unless its fit has done so."""
    survey, rows = recording.survey(names), recording.rows(names)
    if model not in recording.verdicts:
        recording.verdicts[model] = model.causes(survey, rows, recording.info["sfreq"])
    return RebuildJob(model, survey, rows, recording.verdicts[model])


def bad_channel_record(names: list[str], job: RebuildJob) -> dict[str, dict[str, Any]]:
    """Return the cause, the action and the share of the time for each bad channel."""
    actions = np.select(
        [job.model.marked, job.model.lost > 0], ["marked", "interpolated"], "rebuilt"
    )
    return {
        name: {
            "cause": CAUSES[causes.max() - 1],
            "action": str(action),
            "time": round(float(np.mean(causes > 0)), 4),
        }
        for name, causes, action in zip(names, job.causes.T, actions, strict=True)
        if causes.any()
    }


def bad_channel_notes(names: list[str], job: RebuildJob, recording: Recording) -> list[Note]:
    """Name the channels of each cause and action in one note."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, found in bad_channel_record(names, job).items():
        alike.setdefault((found["cause"], found["action"]), []).append(name)
    notes = []
    for (cause, action), channels in alike.items():
        text = f"{cause}: {name_list(channels, len(channels))}; {_MEANINGS[action]}"
        if action == "rebuilt":
            when = np.ravel(job.causes[:, np.isin(names, channels)].any(axis=1))
            text += f", {spans_text(when, job.survey.cells, recording)}"
        notes.append(Note(text))
    return notes or [Note(f"none of the {len(names)} channels is bad")]
