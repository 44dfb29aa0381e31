"""The work on one file: skip it, refuse it, or denoise it and put the result in place."""

from pathlib import Path
from typing import Any

import mne

from ...denoise_log import DenoiseLog
from ...files import locked, needing_room, scratch_folder, staged
from ...log.sidecar import BIDS_KEY, FORMAT, LOG_ENDING, owner_of, read_sidecar, what_differs
from ...report import write_report
from ...summaries.folder import Outcome
from ..bids.derivative import write_recording
from ..bids.reading import empty_room_of
from ..bids.tables import as_text
from ..bids.tree import entities, name_of
from ..formats.inputs import Input, inspect, sha256
from ..formats.writing import write_fif
from .plan import Job
from .request import EMPTY_ROOM
from .steps import Result, run_steps

_BLIND = "warning: it was made without its BIDS sidecars; --overwrite applies them"


def run_job(job: Job) -> Outcome:
    """Denoise one file. A failure is returned, not raised, so that the others go on."""
    level = "info" if job.request.verbose else "error"
    try:
        if not job.source.exists():
            raise FileNotFoundError("no such file; check the path")
        with mne.use_log_level(level), needing_room(job.targets[0]):
            job.targets[0].parent.mkdir(parents=True, exist_ok=True)
            for target in job.targets[:-1]:
                with locked(target):
                    if owner_of(target) in (None, job.source):
                        return _run(job, target)
            with locked(job.targets[-1]):
                return _run(job, job.targets[-1])
    except Exception as error:
        return Outcome.failure(error)


def _run(job: Job, target: Path) -> Outcome:
    item, request, report = job.input, job.request, target.with_suffix(".html")
    if request.is_derivative and item.sidecars is None:
        raise ValueError(
            "it holds epochs, or has no sidecars, so it gives no derivative; use mne-mgwd denoise"
        )
    noises = [inspect(empty_room_of(item)) if n == EMPTY_ROOM else n for n in request.noises]
    identity, earlier = _identity(job, noises), read_sidecar(target)
    is_finished = _is_finished(job, target, earlier, identity)
    # Version 0.1 read no BIDS sidecars, so a report made now would not show its result.
    is_blind = item.sidecars and earlier and "files" not in earlier["source"]
    if is_finished and (report.exists() or not request.report or is_blind):
        return Outcome("skipped", "already done with these settings", [_BLIND] if is_blind else [])

    with scratch_folder(target) as scratch, staged(target) as draft:
        result, written = run_steps(item, noises, request, scratch), report
        if request.report:
            shown = result.before, result.after, DenoiseLog(*result.records)
            write_report(draft.with_suffix(".html"), job.source.name, *shown, title="Denoising")
        if not is_finished:
            written = _write(job, draft, result, identity)
            # An interruption must not leave the old results beside the new sidecar.
            for old in [*earlier["outputs"], report, target] if earlier else [target]:
                old.unlink(missing_ok=True)
            if request.is_derivative:  # it may hold nothing but an earlier run's marks
                target.with_name(name_of(entities(target), "events.tsv")).unlink(missing_ok=True)
    warnings = [str(note) for note in result.notes if note.is_warning or note.is_advice]
    return Outcome("done", f"wrote {written.name}", warnings)


def _identity(job: Job, noises: list[str | Input]) -> dict[str, Any]:
    """Return the part of the sidecar that tells one result's making from another's."""
    files, settings = job.input.fingerprints(), dict(job.request.settings)
    if recordings := [noise for noise in noises if isinstance(noise, Input)]:
        settings["noise_recording"] = sha256(file for noise in recordings for file in noise.files)
    for sidecars in filter(None, (noise.sidecars for noise in recordings)):
        files |= {f"noise {name}": digest for name, digest in sidecars.fingerprints().items()}
    stats = [part.stat() for part in job.input.parts]
    size, mtime = sum(s.st_size for s in stats), max(int(s.st_mtime) for s in stats)
    source = {"path": str(job.source), "size": size, "mtime": mtime, "files": files}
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
        endings = [target.suffix, ".json", LOG_ENDING] + ([".html"] if request.report else [])
        for ending in endings:
            if (path := target.with_name(target.stem + ending)).exists():
                raise FileExistsError(
                    f"{path.name} exists, from {difference}; pass --overwrite, or use another "
                    "output folder"
                )
    return False


def _write(job: Job, draft: Path, result: Result, identity: dict[str, Any]) -> Path:
    """Write data, log and sidecar beside ``draft``, add to the notes, and name the data."""
    request, pair, described = job.request, (result.source, result.after), None
    content = FORMAT | identity | result.findings(request.options.skip_by_annotation)
    DenoiseLog(*result.records).save(draft.with_name(draft.stem + LOG_ENDING))
    if request.is_derivative and job.input.sidecars:
        described, changes = write_recording(draft, job.input.sidecars, *pair, request)
    else:
        changes = write_fif(draft, *pair)
    result.notes.extend(changes)
    parts = sorted(draft.parent.glob(f"*{draft.suffix}"), key=lambda part: (part != draft, part))
    files = (*parts, *draft.parent.glob("*.vmrk"), *draft.parent.glob("*.eeg"))
    content |= {"outputs": [file.name for file in files], "notes": list(map(str, result.notes))}
    content = content if described is None else described | {BIDS_KEY: content}
    draft.with_suffix(".json").write_text(as_text(content))
    return parts[0]
