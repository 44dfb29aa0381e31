"""One HTML page on a whole study, made so that an odd recording stands out."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..engine.note import WARNING_PREFIX
from ..log.provenance import kind_of
from ..log.summary import figures_of
from .tables import SORTING, Cell, Columns, odd_rows, table

_MOST_FIRST = 10
#: What differs between recordings in one kind of warning: quoted names, and figures.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(, '[^']*')*( and \d+ more)?|\d+(\.\d+)?")
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em; color: #212529 }
table { border-collapse: collapse } th, td { padding: .25em .7em; text-align: right }
tr > :first-child { text-align: left } th { border-bottom: 1px solid #999 }
th button { all: unset; cursor: pointer } th button:focus-visible { outline: 1px solid }
[aria-sort=ascending]::after { content: " ▲" } [aria-sort=descending]::after { content: " ▼" }
.odd { font-weight: bold; outline: 2px solid #c00; outline-offset: -2px }
.failed { color: #c00 } p, li { max-width: 60em } summary { cursor: pointer; margin: .5em 0 }
"""


def study_page(out_dir: Path, results: dict[Path, dict[str, Any]], failures: Sequence[str]) -> str:
    """Return the page for ``results``, the sidecars by their paths, and this run's failures."""
    sidecars = {_label(path, out_dir): sidecar for path, sidecar in results.items()}
    warnings = {
        label: [n.removeprefix(WARNING_PREFIX) for n in s["notes"] if n.startswith(WARNING_PREFIX)]
        for label, s in sidecars.items()
    }
    overview, scales = _overview(sidecars, warnings), _by_scale(sidecars)
    first = [f"<span class=failed>{escape(text)}</span>" for text in failures]
    first += _to_look_at(
        overview | {t: c["Variance"] for t, c in scales.items() if "eye" not in t}, warnings
    )
    steps = "".join(
        f"<details><summary>{escape(title)}</summary>{table(columns)}</details>"
        for title, columns in scales.items()
    )
    return (
        "<!DOCTYPE html><html lang=en><meta charset=utf-8><title>mne-mgwd study</title>"
        f"<style>{_STYLE}</style>"
        f"<h1>{len(results)} recording(s) denoised, {len(failures)} failed</h1>"
        f"<h2>Look at these first</h2>{_bullets(first, 'None stands out.')}"
        f"<h2>Warnings</h2>{_bullets(_grouped(warnings), 'None.')}"
        "<h2>Recordings</h2><p>Click a heading to sort. Eye activity is a share of the variance. A "
        f"red frame marks a value that is far from those of the others.</p>{table(overview)}"
        "<h2>By step and scale</h2><p>The share that was removed: of all the variance, and of the "
        "power at each scale. A scale stands under the octave nearest to its upper edge.</p>"
        f"{steps}<script>{SORTING}</script></html>"
    )


def _label(path: Path, out_dir: Path) -> str:
    """Return a recording's name, as a link if it has a report."""
    if not (report := path.with_suffix(".html")).exists():
        return escape(path.stem)
    address = quote(os.fsencode(report.relative_to(out_dir).as_posix()))
    return f'<a href="{address}">{escape(path.stem)}</a>'


def _overview(sidecars: dict[str, dict[str, Any]], warnings: dict[str, list[str]]) -> Columns:
    columns: Columns = {"Warnings": {}, "Time repaired": {}, "Eye activity": {}, "Bad channels": {}}
    for label, sidecar in sidecars.items():
        records = [step["provenance"] for step in sidecar["steps"]]
        n_warnings = len(warnings[label])
        columns["Warnings"][label] = Cell(n_warnings / 1000, f"⚠ {n_warnings}" * (n_warnings > 0))
        repaired, bad, eyes = map(figures_of(records).get, ("repaired", "bad_channels", "eyes"))
        for heading, share in (("Time repaired", repaired), ("Eye activity", eyes)):
            columns[heading] |= {} if share is None else {label: Cell(share)}
        if bad is not None:
            n_channels = len(
                {n for r in records for g in r["groups"].values() for n in g["channels"]}
            )
            columns["Bad channels"][label] = Cell(len(bad) / n_channels, ", ".join(bad) or "none")
    return {heading: cells for heading, cells in columns.items() if cells}


def _by_scale(sidecars: dict[str, dict[str, Any]]) -> dict[str, Columns]:
    """Key the shares by octave, so that recordings of different rates line up."""
    found: dict[str, dict[float, dict[str, Cell]]] = defaultdict(lambda: defaultdict(dict))
    for label, sidecar in sidecars.items():
        for step in sidecar["steps"]:
            for name, group in step["provenance"]["groups"].items():
                if "bad_channels" in group:
                    continue
                octaves = found[f"Removing {kind_of(step['provenance']).label}: {name}"]
                octaves[math.inf][label] = Cell(group["removed_variance"])
                scales = step["scales"].get(name, {"removed_power": []})
                for i, share in enumerate(scales["removed_power"]):
                    octaves[2.0 ** (round(math.log2(scales["edges"][0])) - i)][label] = Cell(share)
    return {
        title: {
            "Variance" if hz == math.inf else f"{hz:.3g} Hz": octaves[hz]
            for hz in sorted(octaves, reverse=True)
        }
        for title, octaves in found.items()
    }


def _to_look_at(columns: Columns, warnings: dict[str, list[str]]) -> list[str]:
    """Rank the recordings by their odd values, and by the warnings that most others lack."""
    reasons = defaultdict(list)
    for heading, cells in columns.items():
        for label in odd_rows(cells):
            reasons[label].append(
                escape(f"{heading.lower()} {cells[label].text or f'{cells[label].share:.0%}'}")
            )
    for labels in _alike(warnings).values():
        for label in labels if len(labels) <= max(len(warnings) / 2, 1) else ():
            reasons[label].append("a warning")
    ranked = sorted(reasons, key=lambda label: -len(reasons[label]))
    return [
        f"{label}: {'; '.join(dict.fromkeys(reasons[label]))}" for label in ranked[:_MOST_FIRST]
    ]


def _alike(warnings: dict[str, list[str]]) -> dict[str, dict[str, str]]:
    """Return, for each kind of warning, its words in each recording that has it."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for label, texts in warnings.items():
        for text in texts:
            kinds[_PARTICULARS.sub("…", text)][label] = text
    return kinds


def _grouped(warnings: dict[str, list[str]]) -> list[str]:
    lines = []
    for kind, texts in sorted(_alike(warnings).items(), key=lambda item: -len(item[1])):
        text = escape(next(iter(texts.values())) if len(set(texts.values())) == 1 else kind)
        each = _bullets([f"{label}: {escape(own)}" for label, own in texts.items()], "")
        several = f"<details><summary>{len(texts)} recordings: {text}</summary>{each}</details>"
        lines.append(several if len(texts) > 1 else f"{next(iter(texts))}: {text}")
    return lines


def _bullets(items: list[str], otherwise: str) -> str:
    return (
        f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"
        if items
        else f"<p>{otherwise}</p>"
    )
