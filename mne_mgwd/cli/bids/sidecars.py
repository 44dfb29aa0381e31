"""All that a BIDS data set says about one recording."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...engine.note import Note
from .tables import Table, as_text, read_json, read_table
from .tree import entities, session_table

Content = Table | dict[str, Any]

_OWN = ("channels.tsv", "channels.json", "events.tsv", "events.json")
_SHARED = ("electrodes.tsv", "electrodes.json", "coordsystem.json")


@dataclass(frozen=True)
class Sidecars:
    """The sidecars of a recording in the data set at ``root``, with inheritance resolved."""

    root: Path
    #: What is named after the recording, by its ending, such as "channels.tsv".
    own: dict[str, Any] = field(default_factory=dict)
    #: Electrodes and coordinate systems, by their path within the data set.
    shared: dict[Path, Content] = field(default_factory=dict)
    #: The same for the scans and participants tables, cut down to this recording's rows.
    listings: dict[Path, Table] = field(default_factory=dict)
    #: The file behind each of `own` and `shared`; the nearest, where several are merged.
    files: dict[str | Path, Path] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path, root: Path) -> "Sidecars":
        """Read the sidecars of the recording at ``path``."""
        found = cls(root)
        for ending in (f"{path.parent.name}.json", *_OWN):
            for file in _applicable(path, root, ending):
                content, found.files[ending] = found._read(file), file
                # Objects are merged from the top down; of tables, the nearest counts.
                inherited = found.own.get(ending, {})
                found.own[ending] = inherited | content if isinstance(content, dict) else content
        for ending in _SHARED:
            for file in _applicable(path, root, ending, ignored="space"):
                found.shared[file.relative_to(root)] = found._read(file)
                found.files[file.relative_to(root)] = file
        for file, column, stem in (
            (session_table(path), "filename", path.stem),
            (root / "participants.tsv", "participant_id", f"sub-{entities(path)['sub']}"),
        ):
            if file.is_file():
                columns, rows = read_table(file, found.notes)
                ours = [row for row in rows if Path(row[column].replace("\\", "/")).stem == stem]
                if ours:
                    found.listings[file.relative_to(root)] = Table(columns, ours[:1])
        return found

    def fingerprints(self) -> dict[str, str]:
        """Return a hash of what each sidecar says, however it was saved."""
        # The participants table is left out: new columns there do not change the result.
        scans = {name: table for name, table in self.listings.items() if "scans" in name.name}
        return {
            Path(name).name: hashlib.sha256(as_text(content).encode()).hexdigest()
            for named in (self.own, self.shared, scans)
            for name, content in named.items()
        }

    def verbatim(self, key: str | Path) -> Any:
        """Return one of `own` or `shared` as a derivative holds it."""
        content = self.own[key] if isinstance(key, str) else self.shared[key]
        return (
            read_table(self.files[key], [], verbatim=True)
            if isinstance(content, Table)
            else content
        )

    def _read(self, file: Path) -> Content:
        return (read_json if file.suffix.lower() == ".json" else read_table)(file, self.notes)


def _applicable(path: Path, root: Path, ending: str, ignored: str = "") -> list[Path]:
    """Return the files that apply by BIDS's inheritance principle, the most general first."""
    ours = entities(path).items()
    folders = [folder for folder in reversed(path.parents) if folder.is_relative_to(root)]
    return [
        file
        for folder in folders
        for file in sorted(folder.iterdir(), key=lambda file: (len(entities(file)), file.name))
        if file.name.rpartition("_")[2].lower() == ending
        and not file.name.startswith((".", "~"))
        and all(pair in ours or pair[0] == ignored for pair in entities(file).items())
    ]
