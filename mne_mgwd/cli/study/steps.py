"""Filter one recording, denoise it, and report on it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ...engine.note import Note
from ...log.record import Record
from ...log.summary import all_notes
from ...pipeline.assess import measure
from ...pipeline.options import Options, plan
from ...pipeline.steps import Run
from ...recording.filters import filtered
from ...recording.groups import name_list, pick_names
from ...recording.segments import skip_prefixes
from .job import EMPTY_ROOM, Request


class Result(NamedTuple):
    """A recording before and after all steps, and their records."""

    before: Any
    after: Any
    records: Sequence[Record]

    def steps(self) -> list[dict[str, Any]]:
        """Return what the sidecar holds of each step."""
        return [{"provenance": r.provenance, "scales": _scales(r)} for r in self.records]

    def quality(self, skip: Sequence[str]) -> dict[str, Any]:
        """Return the sidecar's entry on what is left, if that can be told."""
        if (after := self.records[-1].quality) is None:
            return {}
        # The same channels, and also those that were found bad.
        groups = (group for r in self.records for group in r.provenance["groups"].values())
        ours = {name for group in groups for name in group["channels"]} | set(after.ch_names)
        before = measure(self.before, skip_prefixes(skip), False, set(self.before.ch_names) - ours)
        shares = {"usable": after.usable, "usable_before": before.usable if before else None}
        return {"quality": shares | {"problems": after.problems}}


def run_steps(
    inst: Any, noises: Sequence[Any], request: Request, scratch: Path
) -> tuple[Result, list[Note]]:
    """Denoise ``inst``. Lazy results go on reading from ``scratch``.

    ``noises`` are the request's, with the recordings opened.
    """
    options, noises = Options(**request.options), list(noises)
    filters = request.highpass, request.notch, options.skip_by_annotation, scratch
    inst, notes = filtered(inst, *filters)
    for i, noise in enumerate(noises):
        if not isinstance(noise, str):
            if inst.compensation_grade is not None and noise.info["comps"]:
                noise.apply_gradient_compensation(inst.compensation_grade)
            noises[i] = filtered(noise, *filters)[0]
    rooms = [noises[i] for i, asked in enumerate(request.noises) if asked == EMPTY_ROOM]
    steps = plan(noises, options)
    for i, step in enumerate(steps):
        if any(step.noise is room for room in rooms):
            picks = _meg_channels_of_both(inst.info, step.noise.info, options.picks, notes)
            steps[i] = step._replace(options=replace(options, picks=picks))
    is_lazy = isinstance(inst, mne.io.BaseRaw) and not inst.preload
    run = Run(inst, None, is_lazy, with_log=True, folder=scratch, mark_bad=request.mark_bad)
    run.fit(steps)
    if given := {k: v for k, v in request.settings.items() if k in ("highpass", "notch")}:
        run.records = [
            replace(r, provenance=r.provenance | {"filters": given}) for r in run.records
        ]
    after, records = run.finish()
    return Result(inst, after, records), notes + all_notes(records)


def _scales(record: Record) -> dict[str, dict[str, list[float]]]:
    return {
        name: {
            "edges": record.band_edges(len(group.removed_power)).tolist(),
            "removed_power": np.nan_to_num(group.removed_power).astype(float).round(6).tolist(),
        }
        for name, group in record.groups.items()
    }


def _meg_channels_of_both(
    data: mne.Info, room: mne.Info, picks: Any, notes: list[Note]
) -> list[str]:
    """Return the picked channels that an empty room describes."""
    meg = {data.ch_names[row] for row in mne.pick_types(data, meg=True, ref_meg=False)}
    ours = [name for name in pick_names(data, picks) if name in meg]
    if bad := [name for name in ours if name in room["bads"]]:
        text = f"left unchanged, as bad in the empty room: {name_list(bad)}"
        notes.append(Note(text, is_warning=True))
    return [name for name in ours if name not in bad]
