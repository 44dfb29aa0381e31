"""Read one recording, filter it and denoise it."""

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
from ...pipeline.options import plan
from ...pipeline.steps import Run
from ...recording.filters import filtered
from ...recording.groups import name_list, pick_names
from ...recording.segments import skip_prefixes
from ..bids.reading import read_with_sidecars
from ..formats.inputs import Input
from .request import EMPTY_ROOM, Request


class Result(NamedTuple):
    """A recording as it was read, filtered and denoised, and what there is to say about it."""

    source: Any
    before: Any
    after: Any
    records: Sequence[Record]
    notes: list[Note]

    def findings(self, skip: Sequence[str]) -> dict[str, Any]:
        """Return the sidecar's entries on each step and, if that can be told, on what is left."""
        steps = [{"provenance": r.provenance, "scales": _scales(r)} for r in self.records]
        found = {"provenance": self.records[-1].provenance, "steps": steps}
        if (after := self.records[-1].quality) is None:
            return found
        # The same channels, and also those that were found bad.
        groups = (group for r in self.records for group in r.provenance["groups"].values())
        ours = {name for group in groups for name in group["channels"]} | set(after.ch_names)
        before = measure(self.before, skip_prefixes(skip), False, set(self.before.ch_names) - ours)
        shares = {"usable": after.usable, "usable_before": before.usable if before else None}
        return {"quality": shares | {"problems": after.problems}} | found


def run_steps(item: Input, noises: list[Any], request: Request, scratch: Path) -> Result:
    """Remove the request's ``noises``, now with the empty room found.

    Lazy results go on reading from ``scratch``.
    """
    options, noises = request.options, list(noises)
    filters = request.highpass, request.notch, options.skip_by_annotation, scratch
    source, notes = read_with_sidecars(item, request.reader_options, scratch / "in")
    inst, doubts = filtered(source, *filters)
    for i, noise in enumerate(noises):
        if isinstance(noise, Input):
            noise = read_with_sidecars(noise, request.reader_options, scratch / str(i))[0]
            if inst.compensation_grade is not None and noise.info["comps"]:
                noise.apply_gradient_compensation(inst.compensation_grade)
            noises[i] = filtered(noise, *filters)[0]
    rooms = [noises[i] for i, asked in enumerate(request.noises) if asked == EMPTY_ROOM]
    steps = plan(noises, options)
    for i, step in enumerate(steps):
        if any(step.noise is room for room in rooms):
            picks = _meg_of_both(inst.info, step.noise.info, options.picks, doubts)
            steps[i] = step._replace(options=replace(options, picks=picks))
    is_lazy = isinstance(inst, mne.io.BaseRaw) and not inst.preload
    run = Run(inst, None, is_lazy, with_log=True, folder=scratch, mark_bad=request.mark_bad)
    run.fit(steps)
    if given := {k: v for k, v in request.settings.items() if k in ("highpass", "notch")}:
        for record in run.records:
            record.provenance["filters"] = given
    after, records = run.finish()
    return Result(source, inst, after, records, notes + doubts + all_notes(records))


def _scales(record: Record) -> dict[str, dict[str, list[float]]]:
    return {
        name: {
            "edges": record.band_edges(len(group.removed_power)).tolist(),
            "removed_power": np.nan_to_num(group.removed_power).astype(float).round(6).tolist(),
        }
        for name, group in record.groups.items()
    }


def _meg_of_both(data: mne.Info, room: mne.Info, picks: Any, notes: list[Note]) -> list[str]:
    """Return the picked channels that an empty room describes."""
    meg = {data.ch_names[row] for row in mne.pick_types(data, meg=True, ref_meg=False)}
    ours = [name for name in pick_names(data, picks) if name in meg]
    if bad := [name for name in ours if name in room["bads"]]:
        text = f"left unchanged, as bad in the empty room: {name_list(bad)}"
        notes.append(Note(text, is_warning=True))
    return [name for name in ours if name not in bad]
