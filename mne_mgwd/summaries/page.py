"""One HTML page on a whole study, with the recordings ranked by what is left in them."""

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
from .wording import as_flags, study_methods

#: What differs between recordings in one kind of warning: quoted names, and figures.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(, '[^']*')*( and \d+ more)?|\d+(\.\d+)?")
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em; color: #212529 }
table { border-collapse: collapse } th, td { padding: .25em .7em; text-align: right }
tr > :first-child { text-align: left } th { border-bottom: 1px solid #999 }
th button { all: unset; cursor: pointer } th button:focus-visible { outline: 1px solid }
[aria-sort=ascending]::after { content: " ▲" } [aria-sort=descending]::after { content: " ▼" }
.failed { color: #c00 } p, li { max-width: 60em } summary { cursor: pointer; margin: .5em 0 }
"""
_SORTING = """
for (const head of document.querySelectorAll("th")) head.onclick = () => {
  const body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const cell = row => row.cells[head.cellIndex], value = row => cell(row).dataset.value ?? -1;
  const order = (a, b) => head.cellIndex ? value(a) - value(b)
    : cell(a).textContent.localeCompare(cell(b).textContent, undefined, {numeric: true});
  body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
};
"""
#: For each heading, the cells by their row's label; both are HTML.
Columns = dict[str, dict[str, str]]


def study_page(out_dir: Path, results: dict[Path, dict[str, Any]], failures: Sequence[str]) -> str:
    """Return the page for ``results``, the sidecars by their paths, and this run's failures."""
    ranked = sorted(results, key=lambda path: _rank(results[path]))
    sidecars = {_label(path, out_dir): results[path] for path in ranked}
    first = [f"<span class=failed>{escape(text)}</span>" for text in failures]
    overview: Columns = defaultdict(dict)
    warnings = {}
    for label, sidecar in sidecars.items():
        problems, warnings[label] = _problems_and_warnings(sidecar)
        if problems:
            first.append(label + _bullets([escape(text) for text in problems]))
        for heading, cell in _figures(sidecar, len(warnings[label])).items():
            overview[heading][label] = cell
    if n_unknown := sum("quality" not in sidecar for sidecar in sidecars.values()):
        first.append(f"{n_unknown} not assessed: no scalp EEG or MEG, or from an earlier release.")
    methods = "".join(f"<p>{escape(text)}</p>" for text in study_methods(sidecars.values()))
    steps = "".join(
        f"<details><summary>{escape(title)}</summary>{_table(columns)}</details>"
        for title, columns in _by_scale(sidecars).items()
    )
    return (
        "<!DOCTYPE html><html lang=en><meta charset=utf-8><title>mne-mgwd study</title>"
        f"<style>{_STYLE}</style>"
        f"<h1>{len(results)} recording(s) denoised, {len(failures)} failed</h1>"
        "<h2>Recordings, worst first</h2><p>Usable is the share of the time, or of the epochs, "
        "that holds no large artifact. Eye activity is the share of the variance that was removed "
        f"as such. Click a heading to sort.</p>{_table(overview)}"
        f"<h2>What is left</h2>{_bullets(first) or '<p>No problem was found in any result.</p>'}"
        f"<h2>Warnings</h2>{_bullets(_grouped(warnings)) or '<p>None.</p>'}"
        f"<h2>Methods</h2>{methods}"
        "<h2>By step and scale</h2><p>The share that was removed: of all the variance, and of the "
        "power at each scale. A scale stands under the octave nearest to its upper edge.</p>"
        f"{steps}<script>{_SORTING}</script></html>"
    )


def _rank(sidecar: dict[str, Any]) -> tuple[bool, float, int]:
    """Put results with a problem first, and the least usable first among those."""
    quality = sidecar.get("quality", {"usable": math.inf, "problems": {}})
    return not quality["problems"], quality["usable"], -len(quality["problems"])


def _label(path: Path, out_dir: Path) -> str:
    """Return a recording's name, as a link if it has a report."""
    if not (report := path.with_suffix(".html")).exists():
        return escape(path.stem)
    address = quote(os.fsencode(report.relative_to(out_dir).as_posix()))
    return f'<a href="{address}">{escape(path.stem)}</a>'


def _problems_and_warnings(sidecar: dict[str, Any]) -> tuple[list[str], list[str]]:
    left = sidecar.get("quality", {}).get("problems", {}).values()
    notes, has_highpass = sidecar["notes"], "highpass" in sidecar["settings"]
    # A note goes on to say what to do about it.
    told = [next((n[n.index(p) :] for n in notes if p in n), p) for p in left]
    others = [n for n in notes if n.startswith(WARNING_PREFIX) and not any(p in n for p in left)]
    warnings = [as_flags(text.removeprefix(WARNING_PREFIX), has_highpass) for text in others]
    return [as_flags(text, has_highpass) for text in told], warnings


def _figures(sidecar: dict[str, Any], n_warnings: int) -> dict[str, str]:
    """Return the cells of a recording in the first table."""
    records = [step["provenance"] for step in sidecar["steps"]]
    figures, quality = figures_of(records), sidecar.get("quality", {})
    problems, bad = quality.get("problems"), figures.get("bad_channels")
    causes = ", ".join(problems or ["none"]).replace("unusable", "large artifacts")
    names = ", ".join(bad or ["none"])
    channels = {name for r in records for g in r["groups"].values() for name in g["channels"]}
    return {
        "Usable before": _cell(quality.get("usable_before"), is_good=True),
        "Usable after": _cell(quality.get("usable"), is_good=True),
        "Problems": "" if problems is None else _cell(len(problems) / 10, causes.replace("_", " ")),
        "Warnings": _cell(n_warnings / 1000, f"⚠ {n_warnings}" if n_warnings else ""),
        "Time repaired": _cell(figures.get("repaired")),
        "Eye activity": _cell(figures.get("eyes")),
        "Bad channels": "" if bad is None else _cell(len(bad) / len(channels), names),
    }


def _by_scale(sidecars: dict[str, dict[str, Any]]) -> dict[str, Columns]:
    """Key the shares by octave, so that recordings of different rates line up."""
    found: dict[str, dict[float, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for label, sidecar in sidecars.items():
        for step in sidecar["steps"]:
            for name, group in step["provenance"]["groups"].items():
                if "bad_channels" in group:
                    continue
                octaves = found[f"Removing {kind_of(step['provenance']).label}: {name}"]
                octaves[math.inf][label] = _cell(group["removed_variance"])
                scales = step["scales"].get(name, {"removed_power": []})
                for i, share in enumerate(scales["removed_power"]):
                    octaves[2.0 ** (round(math.log2(scales["edges"][0])) - i)][label] = _cell(share)
    return {
        title: {
            "Variance" if hz == math.inf else f"{hz:.3g} Hz": octaves[hz]
            for hz in sorted(octaves, reverse=True)
        }
        for title, octaves in found.items()
    }


def _grouped(warnings: dict[str, list[str]]) -> list[str]:
    """Return one line for each kind of warning, which opens to its words in each recording."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for label, own in warnings.items():
        for text in own:
            kinds[_PARTICULARS.sub("…", text)][label] = text
    lines = []
    for kind, texts in sorted(kinds.items(), key=lambda item: -len(item[1])):
        text = escape(next(iter(texts.values())) if len(set(texts.values())) == 1 else kind)
        each = _bullets([f"{label}: {escape(own)}" for label, own in texts.items()])
        several = f"<details><summary>{len(texts)} recordings: {text}</summary>{each}</details>"
        lines.append(several if len(texts) > 1 else f"{next(iter(texts))}: {text}")
    return lines


def _bullets(items: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""


def _table(columns: Columns) -> str:
    """Return the columns that hold anything, with the rows in the order of the first."""
    columns = {heading: cells for heading, cells in columns.items() if any(cells.values())}
    head = "".join(f"<th><button>{text}</button></th>" for text in ("Recording", *columns))
    body = ""
    for label in next(iter(columns.values()), ()):
        row = "".join(cells.get(label) or "<td></td>" for cells in columns.values())
        body += f"<tr><td>{label}</td>{row}</tr>"
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(share: float | None, text: str | None = None, is_good: bool = False) -> str:
    """Show a share from 0 to 1, or a ``text`` that sorts by it. The worse, the darker."""
    if share is None:
        return ""
    depth = 1 - share if is_good else min(share, 1)
    shade = f"background: rgba(31, 119, 180, {0.6 * depth:.2f})"
    text = f"{share:.1%}" if text is None else escape(text)
    return f'<td data-value="{share}" style="{shade}">{text}</td>'
