"""Run fitted models over a recording, and report what they did."""

import logging
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from ..core.blocks.locked import LockedSums
from ..core.blocks.source import Block
from ..core.blocks.tally import Tally
from ..core.model import Job, Model
from ..core.note import Note
from ..core.settings import FRAMED, MIN_SAMPLES
from ..core.threads import in_threads, thread_count
from ..log.builder import group_log, group_record, provenance_record, timeline
from ..log.notes import group_notes
from ..log.provenance import METHOD_LABELS, NOISE_LABELS, write_provenance
from ..log.record import Record
from ..recording.events import events_of
from ..recording.groups import broken_constraints
from ..recording.lazy import DenoisedRaw
from ..recording.recording import MNE_TYPES, Recording, Writer
from .fit import Fit
from .messages import logger, say

#: How many blocks stand for a lazy result in its provenance.
_PREVIEW_BLOCKS = 4


def apply(
    fit: Fit,
    recording: Recording,
    n_jobs: int | None,
    *,
    lazy: bool = False,
    complete: bool = True,
    store: Path | None = None,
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
    lazy : bool
        Return a Raw that denoises as it is read.
    complete : bool
        Whether the log must cover all the data. Only a lazy run can cover less.
    store : Path | None
        An empty folder where a lazy result keeps the noise that this run finds, so that it is
        not denoised again when it is read.

    Returns
    -------
    out : object
        The result, of the input's kind.
    record : Record
        What was decided.
    """
    logger.info(
        "Removing %s from %d group(s) with %s",
        NOISE_LABELS[fit.settings.noise],
        len(fit.groups),
        METHOD_LABELS[fit.settings.method],
    )
    # A lazy run promises memory that does not grow with the length, as more threads would.
    n_jobs = 1 if lazy and n_jobs is None else n_jobs
    jobs = {name: _job(m, fit.groups[name], recording) for name, m in fit.models.items()}
    if lazy:
        out = DenoisedRaw(recording, list(jobs.values()), store)
        write: Writer = out.keep_noise
    else:
        out, write = recording.writable_copy()
    tallies = {name: job.model.new_tally(job.source) for name, job in jobs.items()}
    if complete and fit.settings.noise in FRAMED and jobs:
        events = events_of(recording.inst)
        for name, job in jobs.items():
            tallies[name].locked = LockedSums(events, job.model.scale)
    _denoise_blocks(jobs, tallies, write, complete, n_jobs)
    for job in jobs.values():
        recording.restore_baseline(out, job.rows)

    records = {
        name: group_record(names, fit.models.get(name), tallies.get(name))
        for name, names in fit.groups.items()
    }
    record = provenance_record(recording.info, fit.params, records, complete)
    if isinstance(out, MNE_TYPES):
        write_provenance(out.info, record)
    logs = {n: group_log(recording, job.rows, job.model, tallies[n]) for n, job in jobs.items()}
    return out, Record(
        record, _report(fit, recording, jobs, tallies), timeline(recording), logs, recording.origin
    )


def _job(model: Model, names: list[str], recording: Recording) -> Job:
    rows = recording.rows(names)[model.usable]
    if model.usual is None:
        return Job(model, recording.source, rows, None)
    survey = recording.survey(names)
    return Job(model, survey.levelled(model.usual), rows, survey)


def _denoise_blocks(
    jobs: Mapping[str, Job],
    tallies: Mapping[str, Tally],
    write: Writer,
    complete: bool,
    n_jobs: int | None,
) -> None:
    tasks = []
    for name, job in jobs.items():
        blocks = job.blocks()
        if not complete:
            chosen = (np.arange(_PREVIEW_BLOCKS) + 0.5) * len(blocks) // _PREVIEW_BLOCKS
            longest = np.argmax([block.read[1] - block.read[0] for block in blocks])
            blocks = [blocks[int(i)] for i in np.unique([*chosen, longest])]
        tasks += [(name, block) for block in blocks]

    def work(task: tuple[str, Block]) -> None:
        name, block = task
        write(block, jobs[name].rows, jobs[name].noise_in(block, tallies[name]))

    quiet = not logger.isEnabledFor(logging.INFO)
    with closing(in_threads(work, tasks, thread_count(n_jobs, len(tasks)))) as done:
        for _ in tqdm(done, "Denoising", len(tasks), unit="block", delay=1, disable=quiet):
            pass


def _report(
    fit: Fit, recording: Recording, jobs: Mapping[str, Job], tallies: Mapping[str, Tally]
) -> list[Note]:
    """Send the notes to MNE's logger, and return them."""
    notes = list(fit.notes)
    source = recording.source
    n_denoised = sum((e[1] - e[0]) * (t[1] - t[0]) for e, t in source.stretches)
    if n_skipped := source.n_epochs * source.n_times - n_denoised:
        text = (
            f"{n_skipped} samples left unchanged: skipped by annotation, or in stretches "
            f"shorter than {MIN_SAMPLES}"
        )
        notes.append(Note(text))
    notes += [Note(t, is_warning=True) for t in broken_constraints(recording.info, fit.groups)]
    for note in notes:
        say(note)
    for name, job in jobs.items():
        names, tally = fit.groups[name], tallies[name]
        shares = ", ".join(f"{share:.0%}" for share in tally.rejected_fraction)
        logger.info(
            "  %s: %d channel(s), %.1f%% of the variance removed; rejected per scale: %s",
            *(name, len(names), 100 * tally.removed_variance, shares),
        )
        for note in group_notes(names, job, tally, fit.settings, recording):
            notes.append(note.about(name))
            say(notes[-1])
    return notes
