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
from .tables import SORTING, Cell, Columns, table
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


def study_page(out_dir: Path, results: dict[Path, dict[str, Any]], failures: Sequence[str]) -> str:
    """Return the page for ``results``, the sidecars by their paths, and this run's failures."""
    ranked = sorted(results, key=lambda path: _rank(results[path]))
    sidecars = {_label(path, out_dir): results[path] for path in ranked}
    warnings, problems = {}, {}
    for label, sidecar in sidecars.items():
        left = sidecar.get("quality", {}).get("problems", {}).values()
        notes = [n for n in sidecar["notes"] if n.startswith(WARNING_PREFIX)]
        notes = [n.removeprefix(WARNING_PREFIX) for n in notes if not any(p in n for p in left)]
        has_highpass = "highpass" in sidecar["settings"]
        warnings[label] = [as_flags(text, has_highpass) for text in notes]
        # A note goes on to say what to do about it.
        told = (next((n[n.index(p) :] for n in sidecar["notes"] if p in n), p) for p in left)
        problems[label] = [escape(as_flags(text, has_highpass)) for text in told]
    first = [f"<span class=failed>{escape(text)}</span>" for text in failures]
    first += [label + _bullets(texts, "") for label, texts in problems.items() if texts]
    if n_unknown := sum("quality" not in sidecar for sidecar in sidecars.values()):
        first.append(f"{n_unknown} not assessed: no scalp EEG or MEG, or from an earlier release.")
    methods = "".join(f"<p>{escape(text)}</p>" for text in study_methods(sidecars.values()))
    steps = "".join(
        f"<details><summary>{escape(title)}</summary>{table(columns)}</details>"
        for title, columns in _by_scale(sidecars).items()
    )
    return (
        "<!DOCTYPE html><html lang=en><meta charset=utf-8><title>mne-mgwd study</title>"
        f"<style>{_STYLE}</style>"
        f"<h1>{len(results)} recording(s) denoised, {len(failures)} failed</h1>"
        "<h2>Recordings, worst first</h2><p>Usable is the share of the time, or of the epochs, "
        "that holds no large artifact. Eye activity is the share of the variance that was removed "
        f"as such. Click a heading to sort.</p>{table(_overview(sidecars, warnings))}"
        f"<h2>What is left</h2>{_bullets(first, 'No problem was found in any result.')}"
        f"<h2>Warnings</h2>{_bullets(_grouped(warnings), 'None.')}<h2>Methods</h2>{methods}"
        "<h2>By step and scale</h2><p>The share that was removed: of all the variance, and of the "
        "power at each scale. A scale stands under the octave nearest to its upper edge.</p>"
        f"{steps}<script>{SORTING}</script></html>"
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


def _overview(sidecars: dict[str, dict[str, Any]], warnings: dict[str, list[str]]) -> Columns:
    headings = ("Usable before", "Usable after", "Problems", "Warnings", "Time repaired")
    columns: Columns = {heading: {} for heading in (*headings, "Eye activity", "Bad channels")}
    for label, sidecar in sidecars.items():
        records = [step["provenance"] for step in sidecar["steps"]]
        if quality := sidecar.get("quality"):
            for heading, key in (("Usable before", "usable_before"), ("Usable after", "usable")):
                if (share := quality[key]) is not None:
                    columns[heading][label] = Cell(share, shade=1 - share)
            causes = ", ".join(quality["problems"]).replace("unusable", "large artifacts")
            causes = causes.replace("_", " ") or "none"
            columns["Problems"][label] = Cell(len(quality["problems"]) / 10, causes)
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


def _grouped(warnings: dict[str, list[str]]) -> list[str]:
    """Return one line for each kind of warning, which opens to its words in each recording."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for label, own in warnings.items():
        for text in own:
            kinds[_PARTICULARS.sub("…", text)][label] = text
    lines = []
    for kind, texts in sorted(kinds.items(), key=lambda item: -len(item[1])):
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
