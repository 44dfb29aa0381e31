"""BIDS's text files, read as spreadsheets and editors save them and written as BIDS asks."""

import codecs
import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...core.note import Note

MISSING = "n/a"
#: The columns that each kind of table must have.
_REQUIRED = {
    "channels": ("name", "type"),
    "events": ("onset", "duration"),
    "electrodes": ("name", "x", "y", "z"),
    "scans": ("filename",),
    "participants": ("participant_id",),
}
_NUMERIC = ("onset", "duration", "x", "y", "z", "low_cutoff", "high_cutoff", "sampling_frequency")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_STANDARD = {
    *(column for columns in _REQUIRED.values() for column in columns),
    *_NUMERIC,
    *("units", "status", "status_description", "description", "trial_type", "value", "sample"),
    *("acq_time", "age", "sex", "hand", "stim_file", "size"),
}


class Table(NamedTuple):
    """The columns of a TSV file, and its rows."""

    columns: Sequence[str]
    rows: Sequence[Mapping[str, str]]


def as_text(content: Table | dict[str, Any]) -> str:
    """Return a TSV file for a table, and a JSON file for anything else."""
    if not isinstance(content, Table):
        return json.dumps(content, indent=1) + "\n"
    cells = ([row.get(column, MISSING) for column in content.columns] for row in content.rows)
    return "".join("\t".join(line) + "\n" for line in (content.columns, *cells))


def read_json(path: Path, notes: list[Note]) -> dict[str, Any]:
    """Read a JSON object, and add any doubts to ``notes``."""
    try:
        content = json.loads(_decoded(path, notes))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path.name} is not valid JSON ({error}); correct it there") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path.name} must hold one JSON object, in curly brackets")
    return content


def read_table(path: Path, notes: list[Note]) -> Table:
    """Read a TSV file, and add any doubts to ``notes``."""
    kind, lines = path.stem.rpartition("_")[2].lower(), _lines(_decoded(path, notes))
    if not lines:
        return Table(_REQUIRED[kind], [])
    columns = [_column(cell) for cell in lines[0][1]]
    if lacking := [column for column in _REQUIRED[kind] if column not in columns]:
        raise ValueError(
            f"{path.name} has no column {lacking[0]!r}: its first line is "
            f"{' | '.join(columns)[:80]!r}. That line must name the columns, with tabs between them"
        )
    if not all(columns) or len(set(columns)) < len(columns):
        raise ValueError(f"{path.name} has a column without a name of its own; name or remove it")
    rows = []
    for number, cells in lines[1:]:
        try:
            if len(cells) > len(columns):
                raise ValueError(f"{len(cells)} cells for {len(columns)} columns; remove the rest")
            if cells != lines[0][1]:  # a header that was pasted in again
                pairs = zip(columns, cells + [""] * len(columns), strict=False)
                rows.append({column: _cell(kind, column, cell) for column, cell in pairs})
        except ValueError as error:
            raise ValueError(f"{path.name}, line {number}: {error}") from None
    return Table(columns, rows)


def _column(cell: str) -> str:
    plain = cell.lower().replace(" ", "_")
    return plain if plain in _STANDARD else cell


def _cell(kind: str, column: str, cell: str) -> str:
    if cell.lower() in ("", MISSING, "#n/a"):
        return MISSING
    # BIDS numbers have no separators of thousands, so a comma is a decimal one.
    if column in _NUMERIC and _NUMBER.fullmatch(number := cell.replace(",", ".")):
        return number
    if column in _NUMERIC and column in _REQUIRED[kind] and cell.lower() != "nan":
        raise ValueError(f"{column} is {cell!r}; write a plain number, or n/a")
    if (kind, column) == ("channels", "status"):
        if cell.lower() not in ("good", "bad"):
            raise ValueError(f"status is {cell!r}; write good, bad or n/a")
        return cell.lower()
    return cell.upper() if (kind, column) == ("channels", "type") else cell


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the trimmed cells of each line that holds any."""
    try:
        lines = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    except csv.Error:  # then its quotation marks are text
        lines = [line.split("\t") for line in text.splitlines()]
    found = []
    for number, line in enumerate(lines, 1):
        cells = [" ".join(cell.replace("\t", " ").splitlines()).strip() for cell in line]
        while cells and not cells[-1]:
            cells.pop()
        found += [(number, cells)] * bool(cells)
    return found


def _decoded(path: Path, notes: list[Note]) -> str:
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        doubt = f"{path.name} is not UTF-8, and was read as Windows-1252; save it as UTF-8"
        notes.append(Note(doubt, is_warning=True))
    if "\0" in text:
        raise ValueError(f"{path.name} is not UTF-8 text; save it as that")
    return text
