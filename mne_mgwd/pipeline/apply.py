"""Run the jobs of a step over their blocks, and record what they did."""

from collections.abc import Collection
from contextlib import closing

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
from ..recording.recording import Recording, Writer
from .fit import Fit
from .messages import Progress

#: How many blocks stand for a lazy result in its provenance.
_PREVIEW_BLOCKS = 4


def denoise_blocks(
    jobs: Collection[Job], write: Writer, is_complete: bool, n_jobs: int | None, progress: Progress
) -> None:
    """Compute, count and ``write`` all blocks or, unless it ``is_complete``, a few."""
    tasks = []
    for job in jobs:
        blocks = job.blocks()
        if blocks and not is_complete:
            chosen = (np.arange(_PREVIEW_BLOCKS) + 0.5) * len(blocks) // _PREVIEW_BLOCKS
            longest = np.argmax([block.read[1] - block.read[0] for block in blocks])
            blocks = [blocks[int(i)] for i in np.unique([*chosen, longest])]
        tasks += [(job, block) for block in blocks]

    def work(task: tuple[Job, Block]) -> tuple[Block, Ints, Floats]:
        job, block = task
        return block, job.rows, job.noise_in(block, is_counted=True)

    # A block is written once the next has read its margin, so the data can change in place.
    waiting = None
    with closing(in_threads(work, tasks, thread_count(n_jobs, len(tasks)))) as done:
        for found in done:
            if waiting:
                write(*waiting)
            waiting = found
            progress.advance(1 / len(tasks))
    if waiting:
        write(*waiting)


def record_of(
    fit: Fit, recording: Recording, jobs: dict[str, Job], is_complete: bool, with_log: bool
) -> Record:
    """Return what the ``jobs`` have counted. ``with_log`` adds what plots need."""
    notes, groups, logs = list(fit.notes), {}, {}
    n_denoised = sum((e[1] - e[0]) * (t[1] - t[0]) for e, t in recording.source.stretches)
    if n_skipped := recording.n_samples - n_denoised:
        why = f"skipped by annotation, or in stretches shorter than {MIN_SAMPLES}"
        notes.append(Note(f"{n_skipped} samples left unchanged: {why}"))
    notes += [Note(text, True) for text in broken_constraints(recording.info, fit.groups)]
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
        "measured_on": "all" if is_complete else "sample",
        "groups": groups,
    }
    return Record(provenance, notes, timeline(recording, with_log), logs, recording.origin, layout)
