"""BIDS's text files: read as spreadsheets and editors save them, and handed on as they were."""

import codecs
import csv
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.note import Note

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
#: The columns whose form BIDS prescribes. All others are the user's.
_PRESCRIBED = {*sum(_REQUIRED.values(), ()), *_NUMERIC, "units", "status", "acq_time", "age"}
_STANDARD = {
    *_PRESCRIBED,
    *("status_description", "description", "trial_type", "value", "sample", "sex", "hand"),
    *("stim_file", "size"),
}
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')


class Table(NamedTuple):
    """The columns of a TSV file, and its rows."""

    columns: Sequence[str]
    rows: list[dict[str, str]]


def as_text(content: Table | dict[str, Any]) -> str:
    """Return a TSV file for a table, and a JSON file for anything else."""
    if not isinstance(content, Table):
        return json.dumps(content, indent=1) + "\n"
    cells = ([row.get(column, MISSING) for column in content.columns] for row in content.rows)
    return "".join("\t".join(line) + "\n" for line in (content.columns, *cells))


def as_bytes(content: Table | dict[str, Any], source: Path | None) -> bytes:
    """Return the ``source`` file if it says the same; else ``content``, with its line ends."""
    data, text = source.read_bytes() if source else b"", as_text(content)
    old = data.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    if not isinstance(content, Table):
        with suppress(ValueError):  # JSON must be UTF-8 without a byte-order mark
            if json.loads(data.decode()) == content:
                return data
        return text.encode()
    if old.removesuffix("\n") == text[:-1]:
        return data
    text = text.replace("\n", "\r\n" if b"\r\n" in data else "\n")
    return text.encode("utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8")


def read_json(path: Path, notes: list[Note]) -> dict[str, Any]:
    """Read a JSON object, and add any doubts to ``notes``."""
    try:
        content = json.loads(_decoded(path, notes))
    except json.JSONDecodeError as error:
        raise ValueError(f"{path.name} is not valid JSON ({error}); correct it there") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path.name} must hold one JSON object, in curly brackets")
    if isinstance(mains := content.get("PowerLineFrequency"), str):
        number = _NUMBER.search(mains)
        content["PowerLineFrequency"] = float(number[0]) if number else MISSING
    return content


def read_table(path: Path, notes: list[Note], verbatim: bool = False) -> Table:
    """Read a TSV file, and add any doubts to ``notes``.

    All cells are tidied for reading. With ``verbatim``, only those that BIDS would refuse are.
    """
    kind, lines = path.stem.rpartition("_")[2].lower(), _lines(_decoded(path, notes))
    if not lines:
        return Table(_REQUIRED[kind], [])
    header = lines[0][1]
    columns = [_column(cell, header, _PRESCRIBED if verbatim else _STANDARD) for cell in header]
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
            if cells != header:  # a header that was pasted in again
                pairs = zip(columns, cells + [""] * len(columns), strict=False)
                rows.append({column: _cell(kind, column, cell, verbatim) for column, cell in pairs})
        except ValueError as error:
            raise ValueError(f"{path.name}, line {number}: {error}") from None
    return Table(columns, rows)


def _plain(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell := cell.strip())
    return quoted[1].replace('""', '"').replace("\t", " ").strip() if quoted else cell


def _column(cell: str, header: list[str], known: set[str]) -> str:
    name = _plain(cell).lower().replace(" ", "_")
    return name if name in known and name not in header else _plain(cell)


def _cell(kind: str, column: str, given: str, verbatim: bool) -> str:
    cell = _plain(given)
    if verbatim and cell and column not in _PRESCRIBED:
        return given
    if cell.lower() in ("", MISSING, "#n/a") or (column == "age" and not re.match(r"\d", cell)):
        return MISSING
    # BIDS numbers have no separators of thousands, so a comma is a decimal one.
    if column in (*_NUMERIC, "age") and _NUMBER.fullmatch(number := cell.replace(",", ".")):
        return number
    if column in _NUMERIC and column in _REQUIRED[kind] and cell.lower() != "nan":
        raise ValueError(f"{column} is {cell!r}; write a plain number, or n/a")
    if (kind, column) == ("channels", "status"):
        if cell.lower() not in ("good", "bad"):
            raise ValueError(f"status is {cell!r}; write good, bad or n/a")
        return cell.lower()
    return cell.upper() if (kind, column) == ("channels", "type") else cell


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each line that holds any.

    A quote is text, unless only a tab or a line break within quotes explains a row's width.
    """
    found: list[tuple[int, list[str]]] = []
    lines, n_read = re.split(r"\r\n?|\n", text), 0
    while (number := n_read + 1) <= len(lines):
        cells, n_read = lines[n_read].split("\t"), number
        width = len(found[0][1]) if found else 0
        widths = {line.count("\t") + 1 for line in lines[number - 1 : number + 1] if line}
        if width and widths != {width} and any(cell.startswith('"') for cell in cells):
            rest = (f"{line}\n" for line in islice(lines, number - 1, None))
            reader = csv.reader(rest, delimiter="\t", strict=True)
            with suppress(csv.Error):
                if len(parsed := next(reader)) == width:
                    cells = [f'"{c}"' if "\t" in c else " ".join(c.splitlines()) for c in parsed]
                    n_read += reader.line_num - 1
        while cells and not _plain(cells[-1]):
            cells.pop()
        if cells:
            found.append((number, cells))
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
