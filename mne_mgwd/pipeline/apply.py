"""Run fitted models over a recording, and report what they did."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.blocks.locked import LockedSums
from ..core.blocks.patterns import SEGMENT_SECONDS
from ..core.blocks.source import Block
from ..core.blocks.tally import Tally
from ..core.channels.rebuild import Rebuilder, RebuildJob
from ..core.model import Job, Model
from ..core.note import Note
from ..core.settings import MIN_SAMPLES, SURVEYED
from ..core.threads import in_threads, thread_count
from ..log.builder import group_log, group_record, provenance_record, timeline
from ..log.notes import group_notes
from ..log.record import Record
from ..recording.events import events_of
from ..recording.groups import broken_constraints
from ..recording.lazy import DenoisedRaw
from ..recording.positions import head_positions
from ..recording.recording import MNE_TYPES, Recording, Writer
from .bad_channels import bad_channel_notes, bad_channel_record, rebuild_job
from .fit import Fit
from .messages import Progress

#: How many blocks stand for a lazy result in its provenance.
_PREVIEW_BLOCKS = 4


def apply(
    fit: Fit,
    recording: Recording,
    n_jobs: int | None,
    progress: Progress,
    *,
    lazy: bool = False,
    with_log: bool = False,
    store: Path | None = None,
    is_ours: bool = False,
) -> tuple[Any, Record]:
    """Denoise ``recording``.

    Parameters
    ----------
    fit : Fit
        The models.
    recording : Recording
        The data.
    n_jobs : int | None
        Threads.
    progress : Progress
        The bar.
    lazy : bool
        Return a Raw that denoises as it is read.
    with_log : bool
        Whether the record will be plotted. If not, that of a lazy run covers only a few blocks.
    store : Path | None
        An empty folder where a lazy result keeps the noise that this run finds, so that it is
        not denoised again when it is read.
    is_ours : bool
        Whether the data are an earlier step's result, which a Raw's may overwrite.

    Returns
    -------
    out : object
        The result, of the input's kind, without its provenance yet.
    record : Record
        What was decided.
    """
    # A lazy run promises memory that does not grow with the length, as more threads would.
    n_jobs = 1 if lazy and n_jobs is None else n_jobs
    jobs = {name: _job(m, fit.groups[name], recording) for name, m in fit.models.items()}
    if lazy:
        out = DenoisedRaw(recording, list(jobs.values()), store)
        write: Writer = out.keep_noise
    else:
        # A rebuilt channel takes its offset from far away, which must not have changed yet.
        out, write = recording.writable(is_ours and fit.settings.noise != "bad_channels")
    tallies = {
        n: job.model.new_tally(job.source) for n, job in jobs.items() if isinstance(job, Job)
    }
    complete = with_log or not lazy
    for tally in tallies.values() if with_log else ():
        tally.segment = min(
            max(round(SEGMENT_SECONDS * recording.info["sfreq"]), MIN_SAMPLES),
            recording.source.longest,
        )
    if complete and fit.settings.noise in SURVEYED and jobs:
        events = events_of(recording.inst)
        for name, job in jobs.items():
            if isinstance(job, Job):
                tallies[name].locked = LockedSums(events, job.model.scale)
    # Only a tally or a store needs the blocks of a lazy result now.
    wanted = {name: job for name, job in jobs.items() if name in tallies or store or not lazy}
    _denoise_blocks(wanted, tallies, write, complete, n_jobs, progress)
    for job in jobs.values():
        if job.blocks():
            recording.restore_baseline(out, job.rows)
    if isinstance(out, MNE_TYPES):
        out.info["bads"] += [name for name in fit.marked if name not in out.info["bads"]]
    return out, _record(fit, recording, jobs, tallies, complete)


def _job(model: Model | Rebuilder, names: list[str], recording: Recording) -> Job | RebuildJob:
    if isinstance(model, Rebuilder):
        return rebuild_job(model, names, recording)
    rows = recording.rows(names)[model.usable]
    if model.usual is None:
        return Job(model, recording.source, rows, None)
    survey = recording.survey(names)
    return Job(model, survey.levelled(model.usual), rows, survey)


def _denoise_blocks(
    jobs: Mapping[str, Any],
    tallies: Mapping[str, Tally],
    write: Writer,
    complete: bool,
    n_jobs: int | None,
    progress: Progress,
) -> None:
    tasks = []
    for name, job in jobs.items():
        blocks = job.blocks()
        if not complete:
            chosen = (np.arange(_PREVIEW_BLOCKS) + 0.5) * len(blocks) // _PREVIEW_BLOCKS
            longest = np.argmax([block.read[1] - block.read[0] for block in blocks])
            blocks = [blocks[int(i)] for i in np.unique([*chosen, longest])]
        tasks += [(name, block) for block in blocks]

    def work(task: tuple[str, Block]) -> tuple[Block, Ints, Floats]:
        name, block = task
        return block, jobs[name].rows, jobs[name].noise_in(block, tallies.get(name))

    # A block is written once the next has read its margin, so the data can change in place.
    waiting = None
    with closing(in_threads(work, tasks, thread_count(n_jobs, len(tasks)))) as done:
        for n_done, found in enumerate(done, 1):
            if waiting:
                write(*waiting)
            waiting = found
            progress.within_step(n_done / len(tasks))
    if waiting:
        write(*waiting)


def _record(
    fit: Fit,
    recording: Recording,
    jobs: Mapping[str, Job | RebuildJob],
    tallies: Mapping[str, Tally],
    complete: bool,
) -> Record:
    notes, groups, logs = [*fit.notes, *_recording_notes(fit, recording)], {}, {}
    layout: dict[str, list[float]] = {}
    for name, names in fit.groups.items():
        job, found = jobs.get(name), []
        groups[name] = group_record(names, None, None)
        if isinstance(job, RebuildJob):
            groups[name] |= {"unchanged": [], "bad_channels": bad_channel_record(names, job)}
            found = bad_channel_notes(names, job, recording)
            places = head_positions(recording.info, job.rows)[0].round(4).tolist()
            layout |= dict(zip(names, places, strict=True))
        elif job is not None:
            groups[name] = group_record(names, job.model, tallies[name])
            logs[name] = group_log(recording, job.rows, job.model, tallies[name])
            found = group_notes(names, job, tallies[name], fit.settings, recording)
        # That a step found little is no news where it was not asked for.
        notes += [n.about(name) for n in found if not (fit.is_optional and n.is_harmless)]
    provenance = provenance_record(fit.params, groups, complete)
    return Record(provenance, notes, timeline(recording), logs, recording.origin, layout)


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
