"""Remove kinds of noise in turn. Every entry point runs through here, also for one kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..engine.note import NothingToDoError
from ..log.provenance import read_provenance, write_provenance
from ..log.record import Record
from ..recording.recording import MNE_TYPES, Memory, Recording
from .apply import Manner, apply
from .fit import Fit, empty_fit, fit
from .matching import check_matches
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
                # Later steps see what the earlier ones made of the ties between channels.
                check_matches(fitted, recording, with_ties=fitted is fits[0])
                self._apply(fitted, recording, progress)
                progress.next_step()
        return self

    def finish(self) -> tuple[Any, list[Record]]:
        """Write the provenance, say what was done, and return the result and its records."""
        chosen = [fitted.kind.name for fitted in self.fits if fitted.is_optional]
        auto = {"chosen": [kind for kind in chosen if kind != "auto"], "skipped": self.skipped}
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
