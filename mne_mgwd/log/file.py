"""The file format of a saved log."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.note import WARNING_PREFIX, Note
from .archive import read_archive, write_archive
from .findings import Findings
from .record import GroupLog, Record, Timeline

FORMAT_VERSION = 4


def write_log(path: Path, records: Sequence[Record], overwrite: bool) -> None:
    """Write the ``records`` of a run's steps to ``path``."""
    arrays: dict[str, Any] = {}
    steps = []
    for step, record in enumerate(records):
        labels = []
        for index, (name, group) in enumerate(record.groups.items()):
            fields = asdict(group)
            labels.append({"name": name, **{key: fields.pop(key) for key in ("channels", "types")}})
            arrays |= {f"{step}.{index}.{key}": array for key, array in fields.items()}
        arrays[f"{step}.layout"] = np.array(list(record.layout.values()))
        quality = {} if record.quality is None else asdict(record.quality)
        quality.pop("origin", None)
        for key in [key for key, value in quality.items() if isinstance(value, np.ndarray)]:
            arrays[f"{step}.quality.{key}"] = quality.pop(key)
        header = {
            "provenance": record.provenance,
            "notes": [note._asdict() for note in record.notes],
            "timeline": asdict(record.timeline),
            "groups": labels,
            "layout": list(record.layout),
            "quality": quality,
        }
        steps.append(header)
    write_archive(path, {"version": FORMAT_VERSION, "steps": steps}, arrays, overwrite)


def read_log(path: Path) -> list[Record]:
    """Read what `write_log` wrote."""
    header, arrays = read_archive(path, "DenoiseLog", None, FORMAT_VERSION)
    if header["version"] < 3:  # one step, whose arrays have no number for it
        header, arrays = {"steps": [header]}, {f"0.{key}": array for key, array in arrays.items()}
    return [_record(step, f"{i}.", arrays) for i, step in enumerate(header["steps"])]


def _record(step: dict[str, Any], prefix: str, arrays: dict[str, Any]) -> Record:
    def fields(owner: object) -> dict[str, Any]:
        start = f"{prefix}{owner}."
        return {key.removeprefix(start): a for key, a in arrays.items() if key.startswith(start)}

    groups = {}
    for index, labels in enumerate(step["groups"]):
        name = labels.pop("name")
        groups[name] = GroupLog(**labels, **fields(index))
    notes = [_note_of_version_1(n) if isinstance(n, str) else Note(**n) for n in step["notes"]]
    places = arrays.get(f"{prefix}layout", np.empty(0)).tolist()
    layout = dict(zip(step.get("layout", ()), places, strict=True))
    quality = Findings(**step["quality"], **fields("quality")) if step.get("quality") else None
    timeline = Timeline(**step["timeline"])
    return Record(step["provenance"], notes, timeline, groups, layout=layout, quality=quality)


def _note_of_version_1(text: str) -> Note:
    return Note(text.removeprefix(WARNING_PREFIX), text.startswith(WARNING_PREFIX))
