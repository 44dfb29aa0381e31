"""A run in words: a few lines, and the methods section of a paper."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..engine.note import Note, counted
from .findings import IN_THE_END
from .provenance import kind_of
from .record import Record


def figures_of(provenances: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return what tells recordings apart at a glance, from the kinds that ran."""
    return {key: x for r in provenances for key, x in kind_of(r).figures(r).items()}


def all_notes(records: Sequence[Record]) -> list[Note]:
    """Return the notes of all steps. What several steps say is said once."""
    auto = records[0].provenance.get("auto")
    if len(records) == 1 and auto is None:
        return list(records[0].notes)
    notes: dict[Note, Note] = {}
    for record in records:
        for note in record.notes:
            is_of_step = not note.text.startswith(IN_THE_END)
            notes.setdefault(note, note.about(record.kind.label) if is_of_step else note)
    if auto is None:
        return list(notes.values())
    chosen = Note(f"auto chose noise={auto['chosen']}")
    if not auto["chosen"]:
        text = 'auto found nothing that it can safely remove; for hiss, use noise="white"'
        chosen = Note(text, is_warning=True, is_harmless=True)
    reasons: dict[str, list[str]] = {}
    for kind, why in auto["skipped"].items():
        reasons.setdefault(why, []).append(kind)
    skips = [Note(f"skipped {', '.join(kinds)}: {why}") for why, kinds in reasons.items()]
    return [chosen, *skips, *notes.values()]


def summary_lines(provenances: Sequence[dict[str, Any]]) -> list[str]:
    """Return one line for each step, and one for those that were skipped."""
    steps = [(kind_of(record), record) for record in provenances if record["groups"]]
    lines = [f"{kind.label.capitalize()}: {kind.outcome(record)}" for kind, record in steps]
    groups = [pair for record in provenances[::-1] for pair in record["groups"].items()]
    caps = {name: group["montage"] for name, group in groups if "montage" in group}
    if caps:
        lines.insert(0, f"Taken to be: {'; '.join(dict.fromkeys(caps.values()))}")
    skipped = provenances[0].get("auto", {}).get("skipped")
    return lines + ([f"Skipped, as the notes explain: {', '.join(skipped)}"] if skipped else [])


def bad_channels(record: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the cause, the action and the share of the time for each bad channel of a step."""
    return {n: c for g in record["groups"].values() for n, c in g.get("bad_channels", {}).items()}


def methods_paragraph(records: Sequence[dict[str, Any]], steps: list[str] | None = None) -> str:
    """Describe the provenance ``records`` of one run as the methods section of a paper would.

    ``steps`` replaces the sentences on each step.
    """
    share = f" ({1 - records[-1].get('usable', 1):.1%} of the data)" if steps is None else ""
    if steps is None:
        steps = [text for record in records if (text := kind_of(record).methods(record))]
    forms = {"highpass": "high-pass filtered at {:g} Hz", "notch": "notch filtered at {} Hz"}
    filters = records[0].get("filters", {}).copy()
    if "notch" in filters:
        filters["notch"] = ", ".join(f"{hertz:g}" for hertz in filters["notch"])
    first = " and ".join(forms[name].format(hertz) for name, hertz in filters.items())
    first = first and f"The data were {first} (zero-phase FIR, MNE-Python's defaults). "
    last = ""
    if "mark_bad" in records[-1]:
        last = f" Whatever still held large artifacts{share} was marked as bad."
    if not steps:
        unchanged = "" if first or last else ", and the recording was left unchanged"
        return f"{first}No channel could be denoised{unchanged}.{last}"
    method = "multivariate goodness-of-fit wavelet denoising (MGWD; Naveed & Rehman, 2020)"
    is_paper = records[0]["method"] == "paper"
    method = f"{method}, as published" if is_paper else f"an extension of {method}"
    chosen = " that it chose from the data" if "auto" in records[0] else ""
    order = f", in {len(steps)} steps{chosen}" if len(steps) > 1 else ""
    version = records[0]["package_version"]
    opening = f"{first}The data were denoised with {method}, using mne-mgwd {version}{order}."
    return " ".join([opening, *steps, *_choices(records[-1]["params"])]) + last


def _choices(params: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence on ``keep``, and one on ``remove``."""
    for option, fate in (("keep", "protected from removal"), ("remove", "treated as noise")):
        names = [repr(item) for item in params.get(option, ()) if isinstance(item, str)]
        if n_maps := len(params.get(option, ())) - len(names):
            names.append(counted(n_maps, "spatial map"))
        if names:
            yield f"By our choice, these were {fate}: {', '.join(names)}."
