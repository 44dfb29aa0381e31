"""One HTML page on a whole study, made so that an odd recording stands out."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from html import escape
from pathlib import Path
from statistics import median
from typing import Any
from urllib.parse import quote

from ...core.note import WARNING_PREFIX
from ...log.provenance import NOISE_LABELS, noise_of
from .job import Outcome
from .sidecar import steps_of

#: A share is odd if it is this many robust deviations, and this far, from its column's median.
_ODD_DEVIATIONS, _ODD_DISTANCE, _FEWEST_ROWS = 3.5, 0.1, 3
#: The column of the share of all variance; the others are octaves.
_TOTAL = 99
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em; color: #212529 }
table { border-collapse: collapse } th, td { padding: .25em .7em; text-align: right }
tr > :first-child { text-align: left } th { border-bottom: 1px solid #999 }
.odd { font-weight: bold; outline: 2px solid #c00; outline-offset: -2px }
.failed { color: #c00 } p { max-width: 50em }
"""

#: For each recording's label, the share removed in each column.
_Shares = dict[str, dict[int, float]]


def study_page(
    out_dir: Path, results: dict[Path, dict[str, Any]], outcomes: Sequence[Outcome]
) -> str:
    """Return the page for ``results``, the sidecars by their paths, and this run's failures."""
    failures = [outcome for outcome in outcomes if outcome.status == "failed"]
    remarks = [f"<li class=failed>{escape(f'{f.source}: {f.detail}')}</li>" for f in failures]
    tables: dict[str, _Shares] = defaultdict(dict)
    for path, sidecar in results.items():
        label, report = escape(path.stem), path.with_suffix(".html")
        if report.exists():
            address = quote(os.fsencode(report.relative_to(out_dir).as_posix()))
            label = f'<a href="{address}">{label}</a>'
        if warnings := [note for note in sidecar["notes"] if note.startswith(WARNING_PREFIX)]:
            items = "".join(f"<li>{escape(w.removeprefix(WARNING_PREFIX))}</li>" for w in warnings)
            remarks.append(f"<li>{label}<ul>{items}</ul></li>")
            label += " ⚠"
        for number, step in enumerate(steps_of(sidecar), 1):
            what = f"{number}. Removing {NOISE_LABELS[noise_of(step['provenance'])]}"
            for name, group in step["provenance"]["groups"].items():
                if "bad_channels" in group:
                    continue
                shares = {_TOTAL: group["removed_variance"], **_by_octave(step["scales"].get(name))}
                tables[f"{what}: {name}"][label] = shares
    sections = "".join(
        f"<h2>{escape(title)}</h2>{_table(tables[title])}" for title in sorted(tables)
    )
    return (
        "<!DOCTYPE html><html lang=en><meta charset=utf-8><title>mne-mgwd study</title>"
        f"<style>{_STYLE}</style>"
        f"<h1>{len(results)} recording(s) denoised, {len(failures)} failed</h1>"
        "<p>Each cell is the share that was removed: of all the variance, and of the power at each "
        "scale. A scale stands under the octave nearest to its upper edge. A red frame marks a "
        "share that is far from those of the other recordings, and ⚠ a recording with warnings.</p>"
        f"{sections}<h2>Failures and warnings</h2>"
        f"<ul>{''.join(remarks) or '<li>None</li>'}</ul></html>"
    )


def _by_octave(scales: dict[str, list[float]] | None) -> dict[int, float]:
    """Key the shares by octave, so that recordings of different rates line up."""
    if not scales:
        return {}
    top = round(math.log2(scales["edges"][0]))
    return {top - i: share for i, share in enumerate(scales["removed_power"])}


def _table(rows: _Shares) -> str:
    columns = sorted({column for shares in rows.values() for column in shares}, reverse=True)
    heads = ("Variance" if column == _TOTAL else f"{2.0**column:.3g} Hz" for column in columns)
    cells = {label: f"<td>{label}</td>" for label in rows}
    for column in columns:
        shares = [row[column] for row in rows.values() if column in row]
        centre = median(shares)
        deviation = 1.4826 * median(abs(share - centre) for share in shares)
        limit = max(_ODD_DEVIATIONS * deviation, _ODD_DISTANCE)
        for label, row in rows.items():
            if (share := row.get(column)) is None:
                cells[label] += "<td></td>"
                continue
            is_odd = len(shares) >= _FEWEST_ROWS and abs(share - centre) > limit
            shade = f"background: rgba(31, 119, 180, {0.6 * min(share, 1):.2f})"
            cells[label] += f'<td{" class=odd" * is_odd} style="{shade}">{share:.1%}</td>'
    head = "".join(f"<th>{text}</th>" for text in ("Recording", *heads))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in (head, *cells.values()))}</table>"
