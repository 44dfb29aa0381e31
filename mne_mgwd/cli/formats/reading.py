"""Open a recording, or say what would make that work."""

import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import mne

from ...engine.note import Note
from .inputs import Input, is_fif

#: Words of an error, in lower case, and the advice that fits it. The first match counts.
_ADVICE = (
    ("unexpected keyword", "this format's reader has no such --reader-option"),
    ("data_format", "pass --reader-option data_format=int16 or int32, whichever was recorded"),
    ("data format", "pass --reader-option data_format=int16 or int32, whichever was recorded"),
    ("unsupported file type", "convert it to FIF first"),
    (
        "channels.tsv",
        "give channels.tsv one row for each channel, named and ordered as in the file",
    ),
    ("pip install", "install what it asks for"),
    ("importerror", "install the package that this format needs"),
    ("modulenotfounderror", "install the package that this format needs"),
    ("permissionerror", "check who may read it"),
    ("filenotfounderror", "keep the files of a recording together, under their first names"),
    ("memoryerror", "use fewer --jobs, or a machine with more memory"),
    ("", "check that it is a complete raw or epochs file, or needs a --reader-option"),
)
#: Warnings that say nothing about the data.
_IDLE = (
    "naming conventions",
    "Did not find any events",
    "participants.tsv",
    "Unable to map",
    "without locations",
    "Not setting position",
)


def read(
    source: Input,
    options: Mapping[str, Any],
    reader: Callable[..., Any] | None = None,
    tidy: Callable[[str], str] = str,
) -> tuple[Any, list[Note]]:
    """Open a recording, and return it with MNE's warnings about it as notes.

    ``options`` go to the ``reader``, which by default is MNE's for the format. Its messages go
    through ``tidy``.
    """
    # The result stays marked as MaxShield data, so MNE goes on asking for maxwell_filter.
    shielded = {"allow_maxshield": True} if is_fif(source.path) and not source.is_epochs else {}
    options, notes = {**shielded, **options}, []
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            reader = reader or _reader(source)
            try:
                inst = reader(**options)
            except Exception as error:
                if "encoding='latin1'" not in str(error) or "encoding" in options:
                    raise
                inst = reader(**options, encoding="latin1")
                text = (
                    "the annotations are not UTF-8, and were read as Latin-1; for another code "
                    "page, pass --reader-option encoding=NAME"
                )
                notes.append(Note(text, is_warning=True))
            if not source.is_epochs:
                # A file that was cut short fails here, not half way through.
                inst.get_data(start=inst.n_times - 1, verbose="error")
        except Exception as error:
            cause = tidy(f"{type(error).__name__}: {error}")
            advice = next(advice for words, advice in _ADVICE if words in cause.lower())
            raise ValueError(
                f"MNE cannot read it ({textwrap.shorten(cause, 400)}); {advice}"
            ) from error
    texts = (" ".join(tidy(str(w.message)).split()) for w in caught if w.category is RuntimeWarning)
    said = [text for text in dict.fromkeys(texts) if not any(idle in text for idle in _IDLE)]
    return inst, notes + [Note(f"MNE: {text}", is_warning=True) for text in said]


def _reader(source: Input) -> Callable[..., Any]:
    path, suffix = source.path, source.path.suffix.lower()
    if source.is_epochs and suffix != ".set":
        return lambda **options: mne.read_epochs(path, proj=False, **options)
    function = mne.read_epochs_eeglab if source.is_epochs else mne.io.read_raw
    if suffix == ".cnt":
        # Two makers use this extension, and ANT's library crashes on Neuroscan's files.
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        function = mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt
    return lambda **options: function(path, **options)
