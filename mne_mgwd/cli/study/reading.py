"""What the command needs to know about MNE's file formats."""

import unicodedata
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from ...core.note import Note


@dataclass(frozen=True)
class Input:
    """A recording on disk.

    Attributes
    ----------
    parts : tuple of Path
        The file that was named, then those that it refers to for its data.
    is_epochs : bool
        Whether it holds epochs.
    """

    parts: tuple[Path, ...]
    is_epochs: bool = False

    @property
    def path(self) -> Path:
        """The file that was named."""
        return self.parts[0]


def inspect(path: Path) -> Input:
    """Look at a file's header. One that cannot be read counts as raw, and fails in its job."""
    is_fif = path.name.endswith((".fif", ".fif.gz"))
    if not is_fif and path.suffix not in (".set", ".vhdr"):
        return Input((path,))
    with mne.use_log_level("critical"):
        try:
            if is_fif and mne.what(path) == "epochs":
                return Input((path,), is_epochs=True)
            files = [Path(name) for name in mne.io.read_raw(path).filenames]
        except Exception as error:
            # A TypeError is how MNE's raw reader refuses an EEGLAB file with several trials.
            return Input((path,), is_epochs=path.suffix == ".set" and isinstance(error, TypeError))
    return Input((path, *(file for file in files if not file.samefile(path))))


def read(source: Input) -> tuple[Any, list[Note]]:
    """Open a recording, and return it with MNE's warnings about it as notes."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            if not source.is_epochs:
                inst = mne.io.read_raw(source.path)
                # A file that was cut short fails here, not half way through.
                inst.get_data(start=inst.n_times - 1, verbose="error")
            elif source.path.suffix == ".set":
                inst = mne.read_epochs_eeglab(source.path)
            else:
                inst = mne.read_epochs(source.path, proj=False)
        except Exception as error:
            raise ValueError(
                f"MNE cannot read it ({type(error).__name__}: {error}); check that it is a "
                "complete raw or epochs file"
            ) from error
    texts = (" ".join(str(w.message).split()) for w in caught if w.category is RuntimeWarning)
    return inst, [Note(f"MNE: {text}", True) for text in texts if "naming conventions" not in text]


def make_names_ascii(inst: Any) -> list[Note]:
    """Rename the channels that FIF cannot store, and return a note for each."""
    notes = []
    for name in [name for name in inst.ch_names if not name.isascii()]:
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        plain = "".join(c if c.isascii() else f"u{ord(c):04x}" for c in letters)
        while plain in inst.ch_names:
            plain += "_"
        inst.rename_channels({name: plain})
        text = f"FIF stores only ASCII channel names, so {name!r} is now {plain!r}"
        notes.append(Note(text, is_warning=True))
    return notes
