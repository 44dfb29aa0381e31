"""How a run talks to the user: as MNE does, and at MNE's level."""

import logging
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import mne

from ..core.note import Note

Verbose: TypeAlias = bool | str | int | None

logger = logging.getLogger("mne")


def log_level(verbose: Verbose) -> AbstractContextManager[Any]:
    """Set MNE's log level for a block, unless ``verbose`` is None."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def say(note: Note) -> None:
    """Show ``note`` as its severity asks."""
    if note.is_warning and not note.is_harmless:
        mne.utils.warn(
            note.text, module="mne_mgwd", ignore_namespaces=("mne", "mne_mgwd", "sklearn")
        )
    else:
        logger.log(logging.WARNING if note.is_warning else logging.INFO, "    %s", note)
