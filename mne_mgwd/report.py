"""All diagnostics as a section of an ``mne.Report``."""

import json
from collections.abc import Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import mne
from matplotlib.figure import Figure

from .denoise_log import DenoiseLog, records_of
from .log.record import Record, named_groups
from .log.summary import all_notes, bad_channels, summary_lines
from .recording.events import events_of
from .viz.overlay import plot_overlay
from .viz.removed import plot_removed

_MOST_GROUPS = 6


def add_to_report(
    report: mne.Report, before: Any, after: Any, log: DenoiseLog, *, title: str = "MGWD denoising"
) -> None:
    """Add the diagnostics, a methods paragraph and the provenance to a report.

    Parameters
    ----------
    report : mne.Report
        The report.
    before, after : Raw | Epochs | Evoked
        The input and the result.
    log : DenoiseLog
        The log, from ``denoise(..., return_log=True)``.
    title : str
        The section's title.
    """
    import matplotlib.pyplot as plt

    if not isinstance(report, mne.Report) or not isinstance(log, DenoiseLog):
        raise TypeError(
            "Call add_to_report(report, before, after, log) with an mne.Report and the log from "
            f"denoise(..., return_log=True); got {type(report).__name__} and {type(log).__name__}."
        )
    place: dict[str, Any] = {"section": _as_title(title), "tags": ("mgwd",)}

    def add(fig: Figure, heading: str) -> None:
        report.add_figure(fig, _as_title(heading), image_format="png", **place)
        plt.close(fig)

    records = records_of(log)
    provenances = [record.provenance for record in records]
    # First, so that objects that do not belong together leave the report as it was.
    overlay = plot_overlay(before, after, show=False)
    report.add_html(_opening(records), "Summary", **place)
    if log.quality is not None:
        add(log.quality.plot(show=False), "What is left")
    if any(bad_channels(record) for record in provenances):
        add(log.plot_bad_channels(show=False), "Bad channels")
    if any(len(group.patterns) for record in records for group in record.groups.values()):
        add(log.plot_patterns(show=False), "Patterns")
    if named_groups(records) and events_of(before).places:
        add(plot_removed(before, after, show=False), "Averages around events")
    add(overlay, "Before and after")
    report.add_html(f"<p>{escape(log.description)}</p>", "Methods", **place)
    report.add_html(log._repr_html_(), "Details", **place)
    if named_groups(records):
        add(log.plot_rejections(show=False), "Rejections")
    if scaled := named_groups(records, by_scale=True):
        add(log.plot_scales(show=False), "Scales")
        singly = all(len(record.groups[name].channels) == 1 for record, name in scaled.values())
        if singly:
            add(log.plot_noise(show=False), "Noise")
        for name in list(scaled)[:_MOST_GROUPS]:
            add(log.plot_test(name, show=False), f"Goodness of fit: {name}")
            if not singly:
                add(log.plot_noise(name, show=False), f"Noise: {name}")
    stored = escape(json.dumps(provenances, indent=1, ensure_ascii=False))
    summary = "<summary>The record in <code>info</code></summary>"
    report.add_html(f"<details>{summary}<pre>{stored}</pre></details>", "Provenance", **place)


def write_report(path: Path, name: str, *shown: Any, title: str) -> None:
    """Write a report on one recording. ``shown`` are the input, the result and the log."""
    report = mne.Report(title=_as_title(f"mne-mgwd: {name}"))
    add_to_report(report, *shown, title=title)
    report.save(path, open_browser=False)


def _as_title(text: str) -> str:
    """Return a user's text so that a report shows it as it is."""
    return text if _escapes_titles() else escape(text)


@cache
def _escapes_titles() -> bool:
    """Tell whether MNE's templates do that themselves, as only its later releases do."""
    probe = mne.Report(verbose="error")
    probe.add_html("", "<probe>")
    return "<probe>" not in "".join(probe.html)


def _opening(records: Sequence[Record]) -> str:
    """Return what was done, and what to know of it, in a few plain lines."""
    lines = [escape(line) for line in summary_lines([record.provenance for record in records])]
    notes = all_notes(records)
    warnings = [f"<b>Warning:</b> {escape(note.text)}" for note in notes if note.is_warning]
    lines += warnings or ["No warnings"]
    lines += [escape(note.text) for note in notes if note.is_advice]
    return f"<ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>"
