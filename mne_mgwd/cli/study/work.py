"""The work on one file: skip it, refuse it, or denoise it and put the result in place."""

from pathlib import Path
from typing import Any

import mne

from ...denoise_log import DenoiseLog
from ...engine.note import Note
from ...files import locked, needing_room, scratch_folder, staged
from ...log.sidecar import BIDS_KEY, FORMAT, LOG_ENDING, owner_of, read_sidecar, what_differs
from ...report import write_report
from ..bids.dataset import list_recording
from ..bids.derivative import write_recording
from ..bids.reading import empty_room_of, read_with_sidecars, sidecars_of
from ..bids.sidecars import Sidecars
from ..bids.tables import as_text
from ..bids.tree import entities, name_of
from ..formats.inputs import Input, inspect, sha256
from ..formats.writing import write_fif
from .job import EMPTY_ROOM, Job, Outcome
from .steps import Result, run_steps

_BLIND = "warning: it was made without its BIDS sidecars; --overwrite applies them"


def run_job(job: Job) -> Outcome:
    """Denoise one file. A failure is returned, not raised, so that the others go on."""
    try:
        if not job.source.exists():
            raise FileNotFoundError("no such file; check the path")
        with mne.use_log_level(job.request.verbose), needing_room(job.targets[0]):
            job.targets[0].parent.mkdir(parents=True, exist_ok=True)
            for target in job.targets[:-1]:
                with locked(target):
                    if owner_of(target) in (None, job.source):
                        return _run(job, target)
            with locked(job.targets[-1]):
                return _run(job, job.targets[-1])
    except Exception as error:
        return Outcome.failure(job, error)


def _run(job: Job, target: Path) -> Outcome:
    request, sidecars, report = job.request, sidecars_of(job.input), target.with_suffix(".html")
    if request.is_derivative and sidecars is None:
        raise ValueError(
            "it holds epochs, or has no sidecars, so it gives no derivative; use mne-mgwd denoise"
        )
    noises = [
        inspect(empty_room_of(job.input, sidecars)) if n == EMPTY_ROOM else n
        for n in request.noises
    ]
    identity = _identity(job, sidecars, noises)
    earlier = read_sidecar(target)
    is_finished = _is_finished(job, target, earlier, identity)
    # Version 0.1 read no BIDS sidecars, so a report made now would not show its result.
    is_blind = is_finished and sidecars and earlier and "files" not in earlier["source"]
    if is_finished and (report.exists() or not request.report or is_blind):
        doubts = [_BLIND] if is_blind else []
        return Outcome(job.source, "skipped", "already done with these settings", doubts)

    with scratch_folder(target) as scratch, staged(target) as draft:
        before, notes = read_with_sidecars(
            job.input, sidecars, request.reader_options, scratch / "in"
        )
        opened = [
            read_with_sidecars(n, sidecars_of(n), request.reader_options, scratch / str(i))[0]
            if isinstance(n, Input)
            else n
            for i, n in enumerate(noises)
        ]
        result, found = run_steps(before, opened, request, scratch)
        notes += found
        if request.report:
            shown = result.before, result.after, DenoiseLog(*result.records)
            write_report(draft.with_suffix(".html"), job.source.name, *shown, title="Denoising")
        written = report
        if not is_finished:
            known = identity | result.quality(request.options["skip_by_annotation"])
            written = _write(job, draft, sidecars, result._replace(before=before), known, notes)
            # An interruption must not leave the old results beside the new sidecar.
            for old in [*earlier["outputs"], report, target] if earlier else [target]:
                old.unlink(missing_ok=True)
            if request.is_derivative:  # it may hold nothing but an earlier run's marks
                target.with_name(name_of(entities(target), "events.tsv")).unlink(missing_ok=True)
    warnings = [str(note) for note in notes if note.is_warning or note.is_advice]
    return Outcome(job.source, "done", f"wrote {written.name}", warnings)


def _identity(job: Job, sidecars: Sidecars | None, noises: list[str | Input]) -> dict[str, Any]:
    """Return the part of the sidecar that tells one result's making from another's."""
    stats, settings = [part.stat() for part in job.input.parts], dict(job.request.settings)
    source: dict[str, Any] = {
        "path": str(job.source),
        "size": sum(stat.st_size for stat in stats),
        "mtime": max(int(stat.st_mtime) for stat in stats),
        "files": job.input.fingerprints() | (sidecars.fingerprints() if sidecars else {}),
    }
    if recordings := [noise for noise in noises if isinstance(noise, Input)]:
        settings["noise_recording"] = sha256(file for noise in recordings for file in noise.files)
        for noise in recordings:
            if theirs := sidecars_of(noise):
                source["files"] |= {f"noise {k}": v for k, v in theirs.fingerprints().items()}
    return {"source": source, "settings": settings}


def _is_finished(
    job: Job, target: Path, earlier: dict[str, Any] | None, identity: dict[str, Any]
) -> bool:
    """Tell whether this very result is there, and refuse to replace any other unasked."""
    request = job.request
    # The data land last, so a sidecar of ours without them is an interrupted run's.
    present = [file.exists() for file in earlier["outputs"]] if earlier else [False]
    difference = what_differs(earlier, **identity) if earlier else "something else"
    if all(present) and not difference and not request.overwrite:
        return True
    if job.is_protected:
        raise FileExistsError(
            f"its output {target.name} is one of the inputs; use another --out-dir"
        )
    if not request.overwrite and difference and (present[0] or not earlier):
        for ending in (target.suffix, ".json", LOG_ENDING, *[".html"] * request.report):
            if (path := target.with_name(target.stem + ending)).exists():
                raise FileExistsError(
                    f"{path.name} exists, from {difference}; pass --overwrite, or use another "
                    "output folder"
                )
    return False


def _write(
    job: Job,
    draft: Path,
    sidecars: Sidecars | None,
    result: Result,
    known: dict[str, Any],
    notes: list[Note],
) -> Path:
    """Write data, log and sidecar beside ``draft``, add to ``notes``, and name the data."""
    request, pair, described = job.request, (result.before, result.after), None
    if request.is_derivative and sidecars:
        described, changes = write_recording(draft, job.source, sidecars, *pair, request)
    else:
        changes = write_fif(draft, *pair)
    notes += changes
    DenoiseLog(*result.records).save(draft.with_name(draft.stem + LOG_ENDING))
    parts = sorted(draft.parent.glob(f"*{draft.suffix}"), key=lambda part: (part != draft, part))
    files = (*parts, *draft.parent.glob("*.vmrk"), *draft.parent.glob("*.eeg"))
    made = {
        "outputs": [file.name for file in files],
        "provenance": result.records[-1].provenance,
        "steps": result.steps(),
        "notes": [str(note) for note in notes],
    }
    content = FORMAT | known | made
    if described is not None and sidecars:
        content = described | {BIDS_KEY: content}
        list_recording([draft.parents[1] / p.name for p in parts], job.source, sidecars, request)
    draft.with_suffix(".json").write_text(as_text(content))
    return parts[0]
