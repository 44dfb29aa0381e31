"""Open a recording, or say what would make that work."""

import re
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import mne

from ...engine.note import Note
from .inputs import Input, is_fif

#: A pattern in an error, in lower case, and the advice that fits it. The first match counts.
_ADVICE = (
    ("unexpected keyword", "this format's reader has no such --reader-option"),
    ("data[_ ]format", "pass --reader-option data_format=int16 or int32, whichever was recorded"),
    ("unsupported file type", "convert it to FIF first"),
    ("channels.tsv", "give channels.tsv a row for each channel, named and ordered as in the file"),
    ("pip install", "install what it asks for"),
    ("importerror|modulenotfounderror", "install the package that this format needs"),
    ("permissionerror", "check who may read it"),
    ("filenotfounderror", "keep the files of a recording together, under their first names"),
    ("memoryerror", "use fewer --jobs, or a machine with more memory"),
    ("", "check that it is a complete raw or epochs file, or needs a --reader-option"),
)
#: Warnings that say nothing about the data.
_IDLE = re.compile(
    "naming conventions|Did not find any events|participants.tsv|Unable to map|without locations"
    "|Not setting position"
)
_LATIN_1 = (
    "the annotations are not UTF-8, and were read as Latin-1; for another code page, pass "
    "--reader-option encoding=NAME"
)


def _open(source: Input, **options: Any) -> Any:
    """Call MNE's reader for the format."""
    path, suffix = source.path, source.path.suffix.lower()
    if source.is_epochs and suffix == ".set":
        return mne.read_epochs_eeglab(path, **options)
    if source.is_epochs:
        return mne.read_epochs(path, proj=False, **options)
    if suffix == ".cnt":
        # Two makers use this extension, and ANT's library crashes on Neuroscan's files.
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        return (mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt)(path, **options)
    return mne.io.read_raw(path, **options)


def read(
    source: Input, options: dict[str, Any], reader: Callable[..., Any] = _open, hidden: str = ""
) -> tuple[Any, list[Note]]:
    """Open a recording, and return it with MNE's warnings about it as notes.

    The ``reader`` gets the source and the ``options``. The path ``hidden`` is cut from messages.
    """
    if is_fif(source.path) and not source.is_epochs:
        # The result stays marked as MaxShield data, so MNE goes on asking for maxwell_filter.
        options = {"allow_maxshield": True} | options
    notes = []
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            try:
                inst = reader(source, **options)
            except Exception as error:
                if "encoding='latin1'" not in str(error) or "encoding" in options:
                    raise
                inst = reader(source, **options, encoding="latin1")
                notes.append(Note(_LATIN_1, is_warning=True))
            if not source.is_epochs:
                # A file that was cut short fails here, not half way through.
                inst.get_data(start=inst.n_times - 1, verbose="error")
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".replace(hidden, "")
            advice = next(advice for words, advice in _ADVICE if re.search(words, cause.lower()))
            text = f"MNE cannot read it ({textwrap.shorten(cause, 400)}); {advice}"
            raise ValueError(text) from error
    texts = (str(w.message).replace(hidden, "") for w in caught if w.category is RuntimeWarning)
    said = dict.fromkeys(" ".join(text.split()) for text in texts if not _IDLE.search(text))
    return inst, notes + [Note(f"MNE: {text}", is_warning=True) for text in said]
