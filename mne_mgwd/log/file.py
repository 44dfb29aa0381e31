"""The file format of a saved log: an npz archive of arrays and one JSON header."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..core.note import WARNING_PREFIX, Note
from ..files import staged
from .record import GroupLog, Record, Timeline

FORMAT_VERSION = 2


def write_log(path: Path, record: Record, overwrite: bool) -> None:
    """Write ``record`` to ``path``."""
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True, or choose another name.")
    arrays: dict[str, Any] = {}
    labels = []
    for index, (name, group) in enumerate(record.groups.items()):
        fields = asdict(group)
        labels.append({"name": name, **{key: fields.pop(key) for key in ("channels", "types")}})
        arrays |= {f"{index}.{key}": array for key, array in fields.items()}
    header = {
        "version": FORMAT_VERSION,
        "provenance": record.provenance,
        "notes": [note._asdict() for note in record.notes],
        "timeline": asdict(record.timeline),
        "groups": labels,
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with staged(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read_log(path: Path) -> Record:
    """Read what `write_log` wrote."""
    with path.open("rb") as file:
        try:
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
            header = json.loads(arrays.pop("header").tobytes())
            version = header["version"]
        except (KeyError, ValueError, zipfile.BadZipFile) as error:
            raise ValueError(
                f"{path} is not a saved DenoiseLog, or is damaged ({error}). Pass a file that "
                "DenoiseLog.save wrote."
            ) from None
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this mne-mgwd reads up to "
            f"{FORMAT_VERSION}. Upgrade mne-mgwd."
        )
    fields = header["groups"]
    for key, array in arrays.items():
        index, name = key.split(".")
        fields[int(index)][name] = array
    names = [group.pop("name") for group in fields]
    groups = {name: GroupLog(**group) for name, group in zip(names, fields, strict=True)}
    notes = [_note_of_version_1(note) if version == 1 else Note(**note) for note in header["notes"]]
    return Record(header["provenance"], notes, Timeline(**header["timeline"]), groups)


def _note_of_version_1(text: str) -> Note:
    return Note(text.removeprefix(WARNING_PREFIX), text.startswith(WARNING_PREFIX))
