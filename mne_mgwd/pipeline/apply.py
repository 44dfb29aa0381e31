"""Run fitted models over a recording, and report what they did."""

from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..engine.note import Note
from ..engine.settings import MIN_SAMPLES
from ..engine.source import Block
from ..kinds.protocol import Job
from ..log.provenance import FORMAT_VERSION
from ..log.record import GroupLog, Record
from ..log.timeline import timeline
from ..numerics.arrays import Floats, Ints
from ..numerics.threads import in_threads, thread_count
from ..recording.group import Group
from ..recording.groups import broken_constraints
from ..recording.lazy import DenoisedRaw
from ..recording.recording import MNE_TYPES, Recording, Writer
from .fit import Fit
from .messages import Progress

#: How many blocks stand for a lazy result in its provenance.
_PREVIEW_BLOCKS = 4


class Manner(NamedTuple):
    """How a step is applied."""

    n_jobs: int | None
    #: Whether the result is a Raw that denoises as it is read, and where that keeps its blocks.
    is_lazy: bool
    folder: Path | None
    #: Whether the record will be plotted.
    with_log: bool
    #: Whether all blocks are computed now. If not, a few stand for them in the record.
    is_complete: bool
    #: Whether the data are an earlier step's result, which a Raw's may overwrite.
    is_ours: bool


def apply(fit: Fit, recording: Recording, how: Manner, progress: Progress) -> tuple[Any, Record]:
    """Return the result, of the input's kind and without its provenance yet, and its record."""
    jobs = {
        name: fit.kind.job(model, Group(recording, fit.groups[name]), fit.settings, how.with_log)
        for name, model in fit.models.items()
    }
    if how.is_lazy:
        out = DenoisedRaw(recording, list(jobs.values()), how.folder)
        write: Writer = out.keep_noise
    else:
        out, write = recording.writable(how.is_ours)
    _denoise_blocks(jobs.values(), write, how, progress)
    record = _record(fit, recording, jobs, how)
    for job in jobs.values():
        if job.blocks():
            recording.restore_baseline(out, job.rows)
            recording.memory.of_samples.clear()
    if isinstance(out, MNE_TYPES):
        out.info["bads"] += [name for name in fit.marked if name not in out.info["bads"]]
    return out, record


def _denoise_blocks(jobs: Collection[Job], write: Writer, how: Manner, progress: Progress) -> None:
    tasks = []
    for job in jobs:
        blocks = job.blocks()
        if blocks and not how.is_complete:
            chosen = (np.arange(_PREVIEW_BLOCKS) + 0.5) * len(blocks) // _PREVIEW_BLOCKS
            longest = np.argmax([block.read[1] - block.read[0] for block in blocks])
            blocks = [blocks[int(i)] for i in np.unique([*chosen, longest])]
        tasks += [(job, block) for block in blocks]

    def work(task: tuple[Job, Block]) -> tuple[Block, Ints, Floats]:
        job, block = task
        return block, job.rows, job.noise_in(block, is_counted=True)

    # A lazy run promises memory that does not grow with the length, as more threads would.
    n_threads = thread_count(1 if how.is_lazy and how.n_jobs is None else how.n_jobs, len(tasks))
    # A block is written once the next has read its margin, so the data can change in place.
    waiting = None
    with closing(in_threads(work, tasks, n_threads)) as done:
        for n_done, found in enumerate(done, 1):
            if waiting:
                write(*waiting)
            waiting = found
            progress.within_step(n_done / len(tasks))
    if waiting:
        write(*waiting)


def _record(fit: Fit, recording: Recording, jobs: dict[str, Job], how: Manner) -> Record:
    notes, groups, logs = [*fit.notes, *_recording_notes(fit, recording)], {}, {}
    layout: dict[str, list[float]] = {}
    for name, names in fit.groups.items():
        counts = dict.fromkeys(("rank", "level", "window", "removed_variance"), 0)
        groups[name] = {"channels": names, "unchanged": names, **counts, "rejected_fraction": []}
        if name in jobs:
            report = jobs[name].report()
            groups[name] |= report.record
            if not fit.kind.suits_any_signal:
                groups[name]["montage"] = Group(recording, names).cap.description
            layout |= report.layout
            if report.arrays is not None:
                logs[name] = GroupLog(**report.arrays)
            # That a step found little is no news where it was not asked for.
            news = [note for note in report.notes if not (fit.is_optional and note.is_harmless)]
            notes += [note.about(name) for note in news]
    provenance = {
        "version": FORMAT_VERSION,
        "package_version": __version__,
        "step": 1,
        "method": fit.settings.method,
        "params": fit.params,
        "measured_on": "all" if how.is_complete else "sample",
        "groups": groups,
    }
    extent = timeline(recording, how.with_log)
    return Record(provenance, notes, extent, logs, recording.origin, layout)


def _recording_notes(fit: Fit, recording: Recording) -> list[Note]:
    notes = []
    n_denoised = sum((e[1] - e[0]) * (t[1] - t[0]) for e, t in recording.source.stretches)
    if n_skipped := recording.n_samples - n_denoised:
        text = (
            f"{n_skipped} samples left unchanged: skipped by annotation, or in stretches "
            f"shorter than {MIN_SAMPLES}"
        )
        notes.append(Note(text))
    return notes + [Note(text, True) for text in broken_constraints(recording.info, fit.groups)]
