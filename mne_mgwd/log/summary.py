"""A run of several steps in a few lines."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.note import Note, counted
from .provenance import NOISE_LABELS, noise_of
from .record import Record

_MOST_CHANNELS = 8


class Figures(NamedTuple):
    """What tells recordings apart at a glance; None where no step looked for it."""

    #: The share of the time in repaired spans.
    repaired: float | None
    bad_channels: list[str] | None
    #: The share of the variance that was the eyes'.
    eyes: float | None

    @classmethod
    def of(cls, provenances: Sequence[dict[str, Any]]) -> "Figures":
        """Read them from the records of one run."""
        steps = {noise_of(record): record for record in provenances}
        repairs, channels, eyes = (
            steps.get(kind) for kind in ("artifacts", "bad_channels", "eyes")
        )
        # Records from before 0.3 lack the time that was repaired.
        has_time = repairs and any("repaired_time" in group for group in repairs["groups"].values())
        return cls(
            mean_of(repairs, "repaired_time") if repairs and has_time else None,
            list(bad_channels(channels)) if channels else None,
            mean_of(eyes, "removed_variance") if eyes else None,
        )


def all_notes(records: Sequence[Record]) -> list[Note]:
    """Return the notes of all steps. What several steps say is said once."""
    auto = records[0].provenance.get("auto")
    if len(records) == 1 and auto is None:
        return list(records[0].notes)
    notes: dict[Note, Note] = {}
    for record in records:
        for note in record.notes:
            notes.setdefault(note, note.about(NOISE_LABELS[record.noise]))
    if auto is None:
        return list(notes.values())
    chosen = Note(f"auto chose noise={auto['chosen']}")
    if not auto["chosen"]:
        text = 'auto found nothing that it can safely remove; for hiss, use noise="white"'
        chosen = Note(text, is_warning=True, is_harmless=True)
    return [chosen, *map(Note, _skips(auto)), *notes.values()]


def summary_lines(provenances: Sequence[dict[str, Any]]) -> list[str]:
    """Return one line for each step, and for each reason to skip one."""
    lines = [
        f"{NOISE_LABELS[noise_of(record)].capitalize()}: {_outcome(record)}"
        for record in provenances
        if record["groups"]
    ]
    return lines + [text[0].upper() + text[1:] for text in _skips(provenances[0].get("auto"))]


def bad_channels(record: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the cause, the action and the share of the time for each bad channel of a step."""
    return {n: c for g in record["groups"].values() for n, c in g.get("bad_channels", {}).items()}


def mean_of(record: dict[str, Any], key: str) -> float:
    """Return a figure of the groups as a mean over their denoised channels."""
    groups = record["groups"].values()
    counts = [len(group["channels"]) - len(group["unchanged"]) for group in groups]
    return sum(n * g.get(key, 0) for n, g in zip(counts, groups, strict=True)) / max(sum(counts), 1)


def _skips(auto: dict[str, Any] | None) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for kind, why in auto["skipped"].items() if auto else ():
        kinds.setdefault(why, []).append(kind)
    return [f"skipped {', '.join(names)}: {why}" for why, names in kinds.items()]


def _outcome(record: dict[str, Any]) -> str:
    groups = record["groups"].values()
    n_channels = sum(len(group["channels"]) - len(group["unchanged"]) for group in groups)
    if noise_of(record) == "bad_channels":
        found = [f"{n} ({c['cause']}, {c['action']})" for n, c in bad_channels(record).items()]
        more = f" and {len(found) - _MOST_CHANNELS} more" * (len(found) > _MOST_CHANNELS)
        return f"{', '.join(found[:_MOST_CHANNELS]) or 'none'}{more}, of {n_channels} checked"
    share = mean_of(record, "removed_variance")
    text = f"{share:.1%} of the variance of {counted(n_channels, 'channel')} removed"
    if any("repaired_time" in group for group in groups):
        text += f", {mean_of(record, 'repaired_time'):.1%} of the time repaired"
    return text
