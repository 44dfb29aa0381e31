"""Remove kinds of noise in turn. Every entry point runs through here, also for one kind."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.note import NothingToDoError
from ..log.builder import numbered
from ..log.provenance import write_provenance
from ..log.record import Record
from ..recording.recording import MNE_TYPES, Recording
from .apply import apply
from .fit import Fit, empty_fit, fit
from .matching import check_matches
from .messages import Progress, announce
from .options import Step


@dataclass(eq=False)
class Run:
    """One object on its way through the steps.

    Attributes
    ----------
    data : object
        The input, and after each step its result.
    n_jobs : int | None
        Threads.
    lazy : bool
        Whether the results of a Raw that is not loaded denoise as they are read.
    with_log : bool
        Whether the records will be plotted, and must cover all the data even if they are lazy.
    store : Path | None
        A folder where lazy results keep the noise that was found, so that it is found once.
    fits, records : list
        Those of the steps so far.
    skipped : dict
        Why ``noise="auto"`` left out each kind that it did.
    """

    data: Any
    n_jobs: int | None
    lazy: bool = False
    with_log: bool = False
    store: Path | None = None
    fits: list[Fit] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    def fit(self, steps: Sequence[Step], *, and_apply: bool = True) -> "Run":
        """Fit each step on the result of those before it. The last is applied if asked."""
        with Progress(len(steps)) as progress:
            for step in steps:
                marked = [name for earlier in self.fits for name in earlier.marked]
                try:
                    fitted, recording = fit(self.data, step, marked, load=not self.lazy)
                except NothingToDoError as reason:
                    if not step.is_optional:
                        raise
                    self.skipped[step.noise] = reason.why
                else:
                    self.fits.append(fitted)
                    if and_apply or step is not steps[-1]:
                        self._apply(fitted, recording, progress)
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
                recording = Recording.of(self.data, skip, info=fitted.origin.info)
                # Later steps see what the earlier ones made of the ties between channels.
                check_matches(fitted, recording, with_ties=fitted is fits[0])
                self._apply(fitted, recording, progress)
                progress.next_step()
        return self

    def finish(self) -> tuple[Any, list[Record]]:
        """Write the provenance, say what was done, and return the result and its records."""
        chosen = [fitted.settings.noise for fitted in self.fits if fitted.is_optional]
        auto = {"chosen": [kind for kind in chosen if kind != "auto"], "skipped": self.skipped}
        records = []
        for record in self.records:
            provenance = record.provenance | ({"auto": auto} if chosen or self.skipped else {})
            if isinstance(self.data, MNE_TYPES):
                write_provenance(self.data.info, provenance := numbered(provenance, self.data.info))
            records.append(replace(record, provenance=provenance))
        announce(records)
        return self.data, records

    def _apply(self, fitted: Fit, recording: Recording, progress: Progress) -> None:
        lazy = self.lazy and recording.kind == "raw" and isinstance(recording.inst, MNE_TYPES)
        store = Path(tempfile.mkdtemp(dir=self.store)) if self.store and lazy else None
        self.data, record = apply(
            fitted,
            recording,
            self.n_jobs,
            progress,
            lazy=lazy,
            with_log=self.with_log,
            store=store,
            is_ours=bool(self.records),
        )
        self.records.append(record)
