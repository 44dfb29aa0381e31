"""How a run talks to the user: as MNE does, and at MNE's level."""

import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import mne
from tqdm.auto import tqdm

from ..kinds.protocol import fitted_groups
from ..log.provenance import METHOD_LABELS
from ..log.record import Record
from ..log.summary import all_notes, summary_lines

Verbose: TypeAlias = bool | str | int | None

logger = logging.getLogger("mne")
_NOT_THE_CALLER = ("mne", "mne_mgwd", "sklearn")


def log_level(verbose: Verbose) -> AbstractContextManager[Any]:
    """Set MNE's log level for a block, unless ``verbose`` is None."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


class Progress(tqdm):
    """One bar for all steps, shown once a run has taken a second."""

    def __init__(self, n_steps: int) -> None:
        quiet = not logger.isEnabledFor(logging.INFO)
        form = "{l_bar}{bar}| {elapsed}<{remaining}"
        super().__init__(desc="Denoising", total=n_steps, bar_format=form, delay=1, disable=quiet)

    def advance(self, n_steps: float) -> None:
        """Move on by a step or a part of one, but not past the end."""
        self.update(min(n_steps, self.total - self.n))


def announce(records: Sequence[Record]) -> None:
    """Say what was done: in full for one kind, and in a few lines for several."""
    notes, first = all_notes(records), records[0]
    if len(records) > 1 or "auto" in first.provenance:
        lines = summary_lines([record.provenance for record in records])
        logger.info("Denoised with mne-mgwd\n  %s", "\n  ".join(lines))
        notes = [note for note in notes if note.is_warning or note.is_advice]
    else:
        n_groups, method = len(first.provenance["groups"]), METHOD_LABELS[first.method]
        logger.info("Removing %s from %d group(s) with %s", first.kind.label, n_groups, method)
        for name, group in fitted_groups(first.provenance).items():
            logger.info(
                "  %s: %d channel(s), %.1f%% of the variance removed; rejected per scale: %s",
                *(name, len(group["channels"]), 100 * group["removed_variance"]),
                ", ".join(f"{share:.0%}" for share in group["rejected_fraction"]),
            )
    for note in notes:
        if note.is_warning and not note.is_harmless:
            mne.utils.warn(note.text, module="mne_mgwd", ignore_namespaces=_NOT_THE_CALLER)
        else:
            logger.log(logging.WARNING if note.is_warning else logging.INFO, "    %s", note)
