"""Read a recording with its sidecars through mne-bids."""

import os
import shutil
from pathlib import Path
from typing import Any

import mne

from ...engine.note import Note
from ...engine.settings import DEFAULT_SKIP
from ...recording.segments import raw_marks
from ..formats.inputs import Input
from ..formats.reading import read
from ..formats.writing import standard_unit
from .sidecars import INSTALL, has_mne_bids
from .tables import Table, as_text
from .tree import entities, name_of, root_of


def read_with_sidecars(
    source: Input, options: dict[str, Any], scratch: Path
) -> tuple[Any, list[Note]]:
    """Open any recording. One with sidecars is read through ``scratch``, which must stay."""
    if (sidecars := source.sidecars) is None:
        inst, notes = read(source, options)
        if root_of(source.path) is not None and (source.is_epochs or not has_mne_bids()):
            why = "it holds epochs" if source.is_epochs else f"mne-bids is missing: {INSTALL}"
            text = f"its BIDS sidecars (bad channels, types, events) were not read, because {why}"
            notes.append(Note(text, is_warning=True))
        return inst, notes

    import mne_bids

    # mne-bids gets a data set of this one recording, whose sidecars are whole and well formed.
    linked = scratch / source.path.relative_to(sidecars.root)
    linked.parent.mkdir(parents=True)
    for file in [source.path] if source.path.is_dir() else source.files:
        link = linked.with_name(file.name)
        try:
            link.symlink_to(file, file.is_dir())
        except OSError:  # Windows allows links only to some users
            (shutil.copytree if file.is_dir() else shutil.copyfile)(file, link)
    pairs = {key: value for key, value in entities(linked).items() if key != "split"}
    own = {linked.with_name(name_of(pairs, ending)): c for ending, c in sidecars.own.items()}
    for name, content in (own | sidecars.shared | sidecars.listings).items():
        if isinstance(content, Table):
            if not content.rows:
                continue
            rows = [r | {"units": standard_unit(r.get("units", ""))} for r in content.rows]
            content = Table(content.columns, rows)
        (scratch / name).write_text(as_text(content), encoding="utf-8")

    def reader(_: Input, **options: Any) -> Any:
        path = mne_bids.get_bids_path_from_fname(linked, check=False)
        raw = mne_bids.read_raw_bids(path.update(root=scratch), options)
        if "events.tsv" in sidecars.own:
            _restore_pauses(raw, mne.io.read_raw(linked, **options, verbose="error"))
        return raw

    inst, notes = read(source, options, reader, hidden=f"{scratch}{os.sep}")
    return inst, sidecars.notes + notes


def _restore_pauses(raw: Any, plain: Any) -> None:
    """Add the file's own marks of a pause, which mne-bids replaces by the table of events."""
    listed = [mark.onset for mark in raw_marks(raw) if mark.starts_with(DEFAULT_SKIP)]
    for mark in raw_marks(plain):
        is_new = all(abs(mark.onset - onset) * raw.info["sfreq"] >= 1 for onset in [0, *listed])
        if is_new and mark.starts_with(DEFAULT_SKIP):
            raw.annotations.append(mark.onset + raw.first_time, mark.duration, mark.text)


def empty_room_of(source: Input) -> Path:
    """Return the empty room that a MEG recording names, or else the nearest in time."""
    if (sidecars := source.sidecars) is None or source.path.parent.name != "meg":
        raise ValueError("only MEG has an empty room; select it with --datatype meg")
    if named := sidecars.own.get("meg.json", {}).get("AssociatedEmptyRoom"):
        name = named if isinstance(named, str) else named[0]
        path = sidecars.root / name.removeprefix("bids::").lstrip("/")
        if path.exists():
            return path
        raise FileNotFoundError(f"its AssociatedEmptyRoom, {name}, is missing; correct meg.json")

    import mne_bids

    place = mne_bids.get_bids_path_from_fname(source.path, check=False).update(root=sidecars.root)
    remedy = "name one as AssociatedEmptyRoom in its meg.json"
    try:
        found = place.find_empty_room()
    except (ValueError, RuntimeError, OSError) as error:
        raise ValueError(f"no empty room was found ({error}); {remedy}") from error
    if found is None:
        raise FileNotFoundError(f"the data set has no empty room for it; {remedy}")
    return Path(found.fpath)
