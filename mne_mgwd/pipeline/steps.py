"""Remove kinds of noise in turn. Every entry point runs through here, also for one kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne

from ..engine.note import Note, NothingToDoError, name_list
from ..log.findings import MARK
from ..log.provenance import read_provenance, write_provenance
from ..log.record import Record
from ..recording.recording import MNE_TYPES, Memory, Recording
from ..recording.segments import add_spans
from .apply import Manner, apply
from .assess import measure, what_is_left
from .fit import Fit, empty_fit, fit
from .matching import check_matches, check_values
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
                progress.next_step()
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
        with Progress(len(fits)) as progress:
            for fitted in fits:
                skip = tuple(fitted.params["skip_by_annotation"])
                recording = Recording.of(
                    self.data, skip, info=fitted.origin.info, memory=self.memory
                )
                # Before any work, and before a step changes the values.
                if fitted is fits[0]:
                    for each in fits:
                        check_matches(each, recording)
                    if doubt := check_values(fits, recording.source, recording.info.ch_names):
                        fitted = replace(fitted, notes=[*fitted.notes, Note(doubt, True)])
                self._apply(fitted, recording, progress)
                progress.next_step()
        return self

    def finish(self) -> tuple[Any, list[Record]]:
        """Write the provenance, say what was done, and return the result and its records."""
        chosen = [fitted.kind.name for fitted in self.fits if fitted.is_optional]
        auto = {"chosen": [kind for kind in chosen if kind != "auto"], "skipped": self.skipped}
        self._assess()
        records = []
        for record in self.records:
            provenance = record.provenance | ({"auto": auto} if chosen or self.skipped else {})
            if isinstance(self.data, MNE_TYPES):
                earlier = [other["step"] for other in read_provenance(self.data.info)]
                provenance["step"] = max(earlier, default=0) + 1
                write_provenance(self.data.info, provenance)
            records.append(replace(record, provenance=provenance))
        announce(records)
        return self.data, records

    def _assess(self) -> None:
        """Add what is left to the last record, and mark it if asked."""
        last, quality = self.records[-1], None
        # A run that set out to remove artifacts must not pass for a success unseen.
        is_cleaning = any(f.is_optional or f.kind.models_background for f in self.fits)
        is_due = self.mark_bad or (is_cleaning and last.provenance["measured_on"] == "all")
        if (is_due or self.with_log) and isinstance(self.data, mne.io.BaseRaw | mne.BaseEpochs):
            worked_on = {n for f in self.fits for names in f.groups.values() for n in names}
            others = set(self.data.ch_names) - worked_on if worked_on else ()
            skip = tuple(last.provenance["params"]["skip_by_annotation"])
            quality = measure(self.data, skip, self.with_log, others, self.memory, self.skipped)
        notes, keys = [], {}
        if quality is None and self.mark_bad:
            notes = [Note("mark_bad marked nothing: it needs scalp EEG or MEG, unaveraged", True)]
        elif quality is not None and is_due:
            done = {fitted.kind.name for fitted in self.fits}
            notes = what_is_left(quality, done, self.mark_bad)
            keys = {"usable": round(quality.usable, 6), "mark_bad": True} if self.mark_bad else {}
            if self.mark_bad and quality.is_by_epoch:
                self.data.drop(quality.places.mean(axis=1).astype(int), MARK, "error")
            elif self.mark_bad:
                spans = quality.spans + [self.data.first_time, 0]
                add_spans(self.data, spans, [[]] * len(spans), MARK)
        self.records[-1] = replace(
            last, provenance=last.provenance | keys, notes=last.notes + notes, quality=quality
        )

    def _apply(
        self, fitted: Fit, recording: Recording, progress: Progress, is_followed: bool = False
    ) -> None:
        is_lazy = self.lazy and recording.kind == "raw" and isinstance(recording.inst, MNE_TYPES)
        # The step that follows reads all of the result.
        is_complete = not is_lazy or is_followed or self.with_log
        is_ours = bool(self.records)
        how = Manner(self.n_jobs, is_lazy, self.folder, self.with_log, is_complete, is_ours)
        self.data, record = apply(fitted, recording, how, progress)
        self.records.append(record)
