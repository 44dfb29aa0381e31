"""The files that make up a recording, and how to tell that they have changed."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne

from ..bids.sidecars import Sidecars, has_mne_bids
from ..bids.tree import root_of

#: Files of the same stem that MNE's readers open too.
_COMPANIONS = {
    ".vhdr": (".vmrk",),
    ".ahdr": (".amrk", ".eeg"),
    ".set": (".fdt",),
    ".cnt": (".evt", ".seg"),
    ".eeg": (".21e", ".log", ".pnt"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".lay": (".dat",),
    ".data": (".head",),
    ".hdr": (".wl1", ".wl2", ".evt", ".tri"),
}
#: Larger files are told apart by size and time, so that a rerun need not read the study.
_MOST_HASHED = 2**24


@dataclass(frozen=True)
class Input:
    """A recording on disk."""

    #: The file that was named, then those that hold more of a Raw's samples.
    parts: tuple[Path, ...]
    is_epochs: bool = False
    #: All else that is read with it, such as markers or more epochs.
    companions: tuple[Path, ...] = ()
    #: Whether a look at its header killed a worker, so that it must not be opened again.
    has_crashed: bool = False

    @property
    def path(self) -> Path:
        """The file that was named."""
        return self.parts[0]

    @property
    def files(self) -> list[Path]:
        """All of its files."""
        return [file for file in (*self.parts, *self.companions) if file.is_file()]

    @cached_property
    def sidecars(self) -> Sidecars | None:
        """The BIDS sidecars that will be applied, if there are any."""
        if (root := root_of(self.path)) is None or self.is_epochs or not has_mne_bids():
            return None
        found = Sidecars(self.path, root)
        return found if found.own or found.shared else None

    def fingerprints(self) -> dict[str, str]:
        """Return, by name, something that changes with each of its files."""
        found = {}
        for file in self.files:
            stat = file.stat()
            is_small = stat.st_size <= _MOST_HASHED
            found[file.name] = sha256([file]) if is_small else f"{stat.st_size}@{stat.st_mtime:.0f}"
        return found | (self.sidecars.fingerprints() if self.sidecars else {})


def sha256(files: Iterable[Path]) -> str:
    """Return the hash of the files' contents, end to end."""
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as opened:
            while chunk := opened.read(2**20):
                digest.update(chunk)
    return digest.hexdigest()


def is_fif(path: Path) -> bool:
    """Tell whether the name is that of a FIF file."""
    return path.name.lower().endswith((".fif", ".fif.gz"))


def inspect(path: Path) -> Input:
    """Look at a file's header. One that cannot be read counts as raw, and fails in its job."""
    if not path.exists():
        return Input((path,))
    parts, is_epochs, companions = [path], False, []
    with mne.use_log_level("critical"):
        try:
            companions = _companions(path)
            if is_fif(path) and mne.what(path) == "epochs":
                is_epochs, companions = True, _later_parts(path)
            elif is_fif(path) or path.suffix in (".set", ".vhdr"):
                options = {"allow_maxshield": "yes"} if is_fif(path) else {}
                files = map(Path, mne.io.read_raw(path, **options).filenames)
                parts += [file for file in files if not file.samefile(path)]
        except Exception as error:
            # A TypeError is how MNE's raw reader refuses an EEGLAB file with several trials.
            is_epochs = path.suffix == ".set" and isinstance(error, TypeError)
    return Input(tuple(parts), is_epochs, tuple(f for f in companions if f not in parts))


def _companions(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("[!.]*") if file.is_file())
    names = {(path.stem + ending).lower() for ending in _COMPANIONS.get(path.suffix.lower(), ())}
    if path.suffix == ".vhdr":
        named = re.findall(rb"(?im)^MarkerFile\s*=\s*(.+?)\s*$", path.read_bytes())
        names |= {name.decode(errors="replace").lower() for name in named}
    return sorted(f for f in path.parent.iterdir() if f.name.lower() in names) if names else []


def _later_parts(path: Path) -> list[Path]:
    """Return the rest of a split FIF file. Epochs do not list their parts, but each names one."""
    found = [path]
    for part in found:
        tags = mne.io.show_fiff(part, read_limit=1024, max_str=1024)
        for name in re.findall(r"FIFF_REF_FILE_NAME .*? = (.*) \.\.\. str len", tags):
            following = path.with_name(Path(name).name)
            if following not in found and following.is_file():
                found.append(following)
    return found[1:]
