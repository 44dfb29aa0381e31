"""The work on one file."""

import glob
import json
import shutil
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import mne

from ...api import denoise
from ...denoise_log import DenoiseLog, record_of
from ...files import DRAFT_PREFIX, staged
from ...report import add_to_report
from .reading import Input, make_names_ascii, read

SIDECAR_VERSION = 1


@dataclass(frozen=True)
class Request:
    """What to do with every file.

    Attributes
    ----------
    options : dict
        Keyword arguments of `denoise`.
    settings : dict
        The same as JSON holds them, to recognise finished work.
    report, overwrite : bool
        The command's flags.
    verbose : str
        MNE's log level.
    """

    options: dict[str, Any]
    settings: dict[str, Any]
    report: bool = False
    overwrite: bool = False
    verbose: str = "error"


@dataclass(frozen=True)
class Job:
    """One input, and where its result goes."""

    input: Input
    target: Path
    request: Request
    #: Whether the target is itself among the inputs.
    protected: bool = False

    @property
    def source(self) -> Path:
        """The input's path."""
        return self.input.path


@dataclass(frozen=True)
class Outcome:
    """How a job ended: "done", "skipped" or "failed"."""

    job: Job
    status: str
    reason: str = ""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def failure(cls, job: Job, error: BaseException) -> "Outcome":
        """Describe ``error`` in one line."""
        text = " ".join(str(error).split())
        return cls(job, "failed", text[:400] if text else type(error).__name__)


def read_sidecar(path: Path) -> dict[str, Any] | None:
    """Return a sidecar's content; None if there is none, or the file is something else."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(content, dict) and content.get("format") == "mne-mgwd sidecar"
    return content if is_ours else None


def run_job(job: Job) -> Outcome:
    """Denoise one file. A failure is returned, not raised, so that the others go on."""
    try:
        with mne.use_log_level(job.request.verbose):
            return _run(job)
    except Exception as error:
        return Outcome.failure(job, error)


def _run(job: Job) -> Outcome:
    request, target = job.request, job.target
    if not job.source.exists():
        raise FileNotFoundError("no such file; check the path")
    sidecar, report = target.with_suffix(".json"), target.with_suffix(".html")
    parts = [part.stat() for part in job.input.parts]
    size, mtime = sum(p.st_size for p in parts), max(int(p.st_mtime) for p in parts)
    identity = {
        "source": {"path": str(job.source), "size": size, "mtime": mtime},
        "settings": request.settings,
    }
    earlier = read_sidecar(sidecar)
    same = earlier is not None and all(earlier.get(key) == identity[key] for key in identity)
    finished = same and target.exists() and not request.overwrite
    if finished and (report.exists() or not request.report):
        return Outcome(job, "skipped", "already done with these settings")
    if job.protected and not finished:
        raise FileExistsError(
            f"its output {target.name} is one of the inputs; use another --out-dir"
        )
    # The FIF file lands last, so a sidecar of ours without one is an interrupted run's.
    if not (finished or request.overwrite or (earlier and not target.exists())):
        for path in (target, sidecar, *[report] * request.report):
            if path.exists():
                raise FileExistsError(
                    f"{path.name} exists, from other settings or another input; pass "
                    "--overwrite, or use another --out-dir"
                )
    for stale in target.parent.glob(f"{glob.escape(DRAFT_PREFIX + target.name)}-*"):
        shutil.rmtree(stale, ignore_errors=True)

    before, notes = read(job.input)
    options = {k: read(v)[0] if isinstance(v, Input) else v for k, v in request.options.items()}
    after, log = denoise(before, preload=False, return_log=True, **options)
    notes += record_of(log).notes
    with staged(target) as draft:
        if request.report:
            write_report(draft.with_suffix(".html"), before, after, log, job.source.name)
        if not finished:
            is_double = ".fif" in job.source.name and getattr(before, "orig_format", "") == "double"
            notes += make_names_ascii(after)
            after.save(draft, fmt="double" if is_double else "single")
            content = {"format": "mne-mgwd sidecar", "version": SIDECAR_VERSION, **identity}
            content |= {"provenance": log.provenance, "notes": [str(note) for note in notes]}
            draft.with_suffix(".json").write_text(json.dumps(content, indent=1) + "\n")
            # An interruption must not leave the old results beside the new sidecar.
            target.unlink(missing_ok=True)
            if earlier:
                report.unlink(missing_ok=True)
    return Outcome(job, "done", warnings=[str(note) for note in notes if note.is_warning])


def write_report(path: Path, before: Any, after: Any, log: DenoiseLog, name: str) -> None:
    """Write a report on one recording."""
    report = mne.Report(title=f"mne-mgwd: {escape(name)}")
    add_to_report(report, before, after, log)
    report.save(path, open_browser=False)
