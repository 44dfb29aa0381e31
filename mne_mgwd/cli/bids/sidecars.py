"""All that a BIDS data set says about one recording."""

import hashlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...engine.note import Note
from .tables import Table, as_text, read_json, read_table
from .tree import entities, session_table

INSTALL = 'install the "bids" extra, or pip install mne-bids pybv'
_OWN = ("channels.tsv", "channels.json", "events.tsv", "events.json")
_SHARED = ("electrodes.tsv", "electrodes.json", "coordsystem.json")


def has_mne_bids() -> bool:
    """Tell whether mne-bids is installed."""
    return find_spec("mne_bids") is not None


class Sidecars:
    """The sidecars of the recording ``path`` in the data set ``root``, with inheritance resolved.

    Tables are tidied for reading, or ``verbatim`` as a derivative holds them.
    """

    def __init__(self, path: Path, root: Path, verbatim: bool = False) -> None:
        self.path, self.root = path, root
        self.notes: list[Note] = []
        folders = (folder for folder in path.parents if folder.is_relative_to(root))
        nearby = (file for folder in folders for file in folder.iterdir())
        #: What lies beside the recording and above it, the most general first.
        self.nearby = sorted(nearby, key=lambda f: (len(f.parts), len(entities(f)), f.name))

        def read(file: Path) -> Any:
            if file.suffix.lower() == ".json":
                return read_json(file, self.notes)
            return read_table(file, self.notes, verbatim)

        #: What is named after the recording, by its ending, such as "channels.tsv".
        self.own: dict[str, Any] = {}
        #: The file behind each of those; the nearest, where several are merged.
        self.files: dict[str, Path] = {}
        for ending in (f"{path.parent.name}.json", *_OWN):
            for file in self._applicable(ending):
                content, self.files[ending] = read(file), file
                # Objects are merged from the top down; of tables, the nearest counts.
                inherited = self.own.get(ending, {})
                self.own[ending] = inherited | content if isinstance(content, dict) else content
        shared = (file for ending in _SHARED for file in self._applicable(ending, ignored="space"))
        #: Electrodes and coordinate systems, by their path within the data set.
        self.shared = {file.relative_to(root): read(file) for file in shared}
        #: The same for the scans and participants tables, cut down to this recording's row.
        self.listings: dict[Path, Table] = {}
        for file, column, stem in (
            (session_table(path), "filename", path.stem),
            (root / "participants.tsv", "participant_id", f"sub-{entities(path)['sub']}"),
        ):
            columns, rows = read(file) if file.is_file() else ([], [])
            if ours := [row for row in rows if Path(row[column].replace("\\", "/")).stem == stem]:
                self.listings[file.relative_to(root)] = Table(columns, ours[:1])

    def fingerprints(self) -> dict[str, str]:
        """Return a hash of what each sidecar says, however it was saved."""
        # The participants table is left out: new columns there do not change the result.
        scans = {name: table for name, table in self.listings.items() if "scans" in name.name}
        return {
            Path(name).name: hashlib.sha256(as_text(content).encode()).hexdigest()
            for named in (self.own, self.shared, scans)
            for name, content in named.items()
        }

    def _applicable(self, ending: str, ignored: str = "") -> list[Path]:
        """Return the files that apply by BIDS's inheritance principle."""
        ours = entities(self.path).items()
        return [
            file
            for file in self.nearby
            if file.name.rpartition("_")[2].lower() == ending
            and not file.name.startswith((".", "~"))
            and all(pair in ours or pair[0] == ignored for pair in entities(file).items())
        ]
