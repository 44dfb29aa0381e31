"""Read a recording with its sidecars through mne-bids."""

import os
import shutil
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne

from ...engine.note import Note
from ...engine.settings import DEFAULT_SKIP
from ...recording.segments import raw_marks
from ..formats.inputs import Input
from ..formats.reading import read
from ..formats.writing import standard_unit
from .sidecars import Sidecars
from .tables import Table, as_text
from .tree import entities, name_of, root_of

INSTALL = 'install the "bids" extra, or pip install mne-bids pybv'


def has_mne_bids() -> bool:
    """Tell whether mne-bids is installed."""
    return find_spec("mne_bids") is not None


def sidecars_of(source: Input) -> Sidecars | None:
    """Return the sidecars that will be applied to ``source``, if there are any."""
    if (root := root_of(source.path)) is None or source.is_epochs or not has_mne_bids():
        return None
    found = Sidecars.of(source.path, root)
    return found if found.own or found.shared else None


def read_with_sidecars(
    source: Input, sidecars: Sidecars | None, options: Mapping[str, Any], scratch: Path
) -> tuple[Any, list[Note]]:
    """Open any recording. One with sidecars is read through ``scratch``, which must stay."""
    if sidecars is None:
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
        _link(file, linked.with_name(file.name))
    pairs = {key: value for key, value in entities(linked).items() if key != "split"}
    own = {linked.with_name(name_of(pairs, ending)): c for ending, c in sidecars.own.items()}
    for name, content in (own | sidecars.shared | sidecars.listings).items():
        if not isinstance(content, Table) or content.rows:
            (scratch / name).write_text(as_text(_for_mne_bids(content)), encoding="utf-8")

    def reader(**options: Any) -> Any:
        path = mne_bids.get_bids_path_from_fname(linked, check=False)
        raw = mne_bids.read_raw_bids(path.update(root=scratch), options)
        if "events.tsv" in sidecars.own:
            _restore_pauses(raw, mne.io.read_raw(linked, **options, verbose="error"))
        return raw

    inst, notes = read(source, options, reader, lambda text: text.replace(f"{scratch}{os.sep}", ""))
    return inst, sidecars.notes + notes


def _for_mne_bids(content: Any) -> Any:
    """Spell units as mne-bids knows them."""
    if not isinstance(content, Table):
        return content
    rows = [
        {k: standard_unit(v) if k == "units" else v for k, v in row.items()} for row in content.rows
    ]
    return Table(content.columns, rows)


def _restore_pauses(raw: Any, plain: Any) -> None:
    """Add the file's own marks of a pause, which mne-bids replaces by the table of events."""
    listed = [mark.onset for mark in raw_marks(raw) if mark.starts_with(DEFAULT_SKIP)]
    for mark in raw_marks(plain):
        is_new = all(abs(mark.onset - onset) * raw.info["sfreq"] >= 1 for onset in [0, *listed])
        if is_new and mark.starts_with(DEFAULT_SKIP):
            raw.annotations.append(mark.onset + raw.first_time, mark.duration, mark.text)


def empty_room_of(source: Input, sidecars: Sidecars | None) -> Path:
    """Return the empty room that a MEG recording names, or else the nearest in time."""
    if sidecars is None or source.path.parent.name != "meg":
        raise ValueError("only MEG has an empty room; select it with --datatype meg")
    if named := sidecars.own.get("meg.json", {}).get("AssociatedEmptyRoom"):
        name = named if isinstance(named, str) else named[0]
        path = sidecars.root / name.removeprefix("bids::").lstrip("/")
        if not path.exists():
            raise FileNotFoundError(
                f"its AssociatedEmptyRoom, {name}, is missing; correct meg.json"
            )
        return path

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


def _link(source: Path, link: Path) -> None:
    try:
        link.symlink_to(source, source.is_dir())
    except OSError:  # Windows allows links only to some users
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, link)
