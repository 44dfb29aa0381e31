"""Remove kinds of noise in turn. Every entry point runs through here, also for one kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne

from ..engine.note import Note, NothingToDoError, name_list
from ..log.provenance import read_provenance, write_provenance
from ..log.record import Record
from ..recording.group import Group
from ..recording.lazy import DenoisedRaw
from ..recording.recording import MNE_TYPES, Memory, Recording
from .apply import denoise_blocks, record_of
from .assess import assessed, with_marks
from .fit import Fit, empty_fit, fit
from .matching import check_info, check_values
from .messages import Progress, announce
from .options import Step


@dataclass(eq=False)
class Run:
    """One object on its way through the steps."""

    #: The input, and after each step its result.
    data: Any
    #: Threads.
    n_jobs: int | None
    #: Whether the results of a Raw that is not loaded denoise as they are read.
    lazy: bool = False
    #: Whether the records will be plotted, and must cover all the data even if they are lazy.
    with_log: bool = False
    #: Where lazy results keep the noise that was found. None is the system's temporary folder.
    folder: Path | None = None
    #: Whether what is still unusable gets annotations, or is dropped from Epochs.
    mark_bad: bool = False
    #: Those of the steps so far.
    fits: list[Fit] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    #: Why ``noise="auto"`` left out each kind that it did.
    skipped: dict[str, str] = field(default_factory=dict)
    #: What the steps share.
    memory: Memory = field(default_factory=Memory)

    def fit(self, steps: Sequence[Step], *, and_apply: bool = True) -> "Run":
        """Fit each step on the result of those before it. The last is applied if asked."""
        with Progress(len(steps)) as progress:
            for number, step in enumerate(steps, 1):
                marked = [name for earlier in self.fits for name in earlier.marked]
                try:
                    fitted, recording = fit(self.data, step, marked, not self.lazy, self.memory)
                except NothingToDoError as reason:
                    if not step.is_optional:
                        raise
                    self.skipped[step.kind.name] = reason.why
                else:
                    self.fits.append(fitted)
                    if and_apply or number < len(steps):
                        self._apply(fitted, recording, progress, is_followed=number < len(steps))
                    del recording
                progress.advance(number - progress.n)
            rebuilt = {name for fitted in self.fits for name in fitted.bad}
            if missed := [name for name in steps[0].remove.channels if name not in rebuilt]:
                raise ValueError(
                    f"{name_list(missed)} in remove cannot be rebuilt. That needs picked scalp "
                    'channels that are not in info["bads"], before SSS and averaging, and two '
                    "thirds of them sound. Use interpolate_bads or drop_channels instead."
                )
            if not self.fits:
                fitted, recording = empty_fit(self.data, steps[0], load=not self.lazy)
                self.fits.append(fitted)
                if and_apply:
                    self._apply(fitted, recording, progress)
        return self

    def transform(self, fits: Sequence[Fit], skipped: dict[str, str]) -> "Run":
        """Apply ``fits`` that were made on other data."""
        self.fits, self.skipped = list(fits), skipped
        first, skip = fits[0], fits[0].params["skip_by_annotation"]
        recording = Recording.of(self.data, skip, info=first.origin.info)
        check_info(fits, recording)
        if doubt := check_values(fits, recording.source, recording.info.ch_names):
            self.fits[0] = replace(first, notes=[*first.notes, Note(doubt, True)])
        self.data = recording.inst  # loaded, if it was not
        with Progress(len(fits)) as progress:
            for number, fitted in enumerate(self.fits, 1):
                info = fitted.origin.info
                recording = Recording.of(self.data, skip, info=info, memory=self.memory)
                self._apply(fitted, recording, progress)
                progress.advance(number - progress.n)
        return self

    def finish(self) -> tuple[Any, list[Record]]:
        """Write the provenance, say what was done, and return the result and its records."""
        chosen = [fitted.kind.name for fitted in self.fits if fitted.is_optional]
        auto = {"chosen": [kind for kind in chosen if kind != "auto"], "skipped": self.skipped}
        *earlier, last = self.records
        last = assessed(
            last, self.data, self.fits, self.skipped, self.memory, self.with_log, self.mark_bad
        )
        records = []
        for record in (*earlier, with_marks(last, self.data) if self.mark_bad else last):
            provenance = record.provenance | ({"auto": auto} if chosen or self.skipped else {})
            if isinstance(self.data, MNE_TYPES):
                numbers = [other["step"] for other in read_provenance(self.data.info)]
                provenance["step"] = max(numbers, default=0) + 1
                write_provenance(self.data.info, provenance)
            records.append(replace(record, provenance=provenance))
        announce(records)
        return self.data, records

    def _apply(
        self, fitted: Fit, recording: Recording, progress: Progress, is_followed: bool = False
    ) -> None:
        """Replace the data by the step's result, without its provenance yet, and record that."""
        jobs = {}
        for name, model in fitted.models.items():
            group = Group(recording, fitted.groups[name])
            jobs[name] = fitted.kind.job(model, group, fitted.settings, self.with_log)
        if self.lazy and isinstance(recording.inst, mne.io.BaseRaw):
            out = DenoisedRaw(recording, list(jobs.values()), self.folder)
            # The step that follows reads all of the result.
            is_complete = is_followed or self.with_log
            # A lazy run promises memory that does not grow with the length, as more threads would.
            denoise_blocks(jobs.values(), out.keep_noise, is_complete, self.n_jobs or 1, progress)
        else:
            out, write = recording.writable(is_ours=bool(self.records))
            is_complete = True
            denoise_blocks(jobs.values(), write, is_complete, self.n_jobs, progress)
        self.records.append(record_of(fitted, recording, jobs, is_complete, self.with_log))
        for job in jobs.values():
            if job.blocks():
                recording.restore_baseline(out, job.rows)
                recording.memory.of_samples.clear()
        if isinstance(out, MNE_TYPES):
            out.info["bads"] += [name for name in fitted.marked if name not in out.info["bads"]]
        self.data = out
