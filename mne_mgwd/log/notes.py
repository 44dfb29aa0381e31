"""What a user should know about one group's result, in words."""

from collections.abc import Sequence

import numpy as np

from ..core.blocks.gaps import GAP_KINDS, IDLE
from ..core.blocks.tally import Tally
from ..core.model import Job, Model
from ..core.note import Note
from ..core.rules.paper import PAPER_LEVEL
from ..core.settings import Settings
from ..recording.groups import name_list
from ..recording.recording import Recording
from .trust import trust_notes

#: The share of a channel's variance whose removal is suspect, and what it means.
_TOO_MUCH = {
    "sensor": (0.75, "What is left is an estimate from the other channels; check those electrodes"),
    "other": (
        0.9,
        "That looks like noise alone: the channels may be disconnected, their signal may be weak "
        "or broadband too (as EMG and sound are), or the given noise may be too loud",
    ),
}
_MOST_NAMED = 8
_OTHER_KINDS = (
    'noise="auto" removes what real recordings have most: bad channels, blinks, muscle, motion and '
    "sensor noise"
)


def group_notes(
    names: Sequence[str], job: Job, tally: Tally, settings: Settings, recording: Recording
) -> list[Note]:
    """Describe where the fit departed from the options, and what was left unchanged."""
    model, notes = job.model, []
    used = np.array(names)[model.usable]
    if unused := [name for name in names if name not in used]:
        notes.append(f"left unchanged, as flat, clipped, marked or not finite: {', '.join(unused)}")
    # The survey tells when channels were idle.
    for kind, counts in zip(GAP_KINDS[: IDLE - 1], tally.gap_counts, strict=False):
        found = [f"{name} ({n})" for name, n in zip(used, counts, strict=True) if n]
        if len(found) > _MOST_NAMED:
            which = "all" if counts.all() else len(found)
            found = [f"{which} channels ({'up to ' * bool(np.ptp(counts))}{counts.max()})"]
        notes += [f"{kind} samples left unchanged in {', '.join(found)}"] * bool(found)
    if model.rank < len(used):
        notes.append(f"the {len(used)} channels have rank {model.rank}; the result keeps it")
    if (lines := model.rule.lines) is not None:
        for fate, chosen in (("kept", ~lines.is_noise), ("removed", lines.is_noise)):
            if hertz := [f"{f:.3g}" for f in np.sort(lines.frequencies[chosen]) * settings.sfreq]:
                notes.append(
                    f"steady lines were {fate}, and are left out of the scales' figures: "
                    f"{', '.join(hertz)} Hz"
                )

    level = len(tally.rejected_fraction)
    asked = settings.level or (PAPER_LEVEL if settings.method == "paper" else level)
    if 0 < level < asked:
        notes.append(f"the level was lowered from {asked} to {level} to fit the data's length")
    cut = np.flatnonzero(tally.fewest_coefficients < model.rule.window)
    doubts = trust_notes(names, job, tally, recording)
    if settings.noise in ("artifacts", "eyes"):
        return [*model.notes, *map(Note, notes), *doubts]
    if cut.size and (settings.window or settings.method == "paper"):
        notes.append(
            f"the window of {model.rule.window} coefficients was clipped from scale "
            f"{cut[0] + 1} on, where fewer are available"
        )
    warning = _outcome_warning(names, model, tally, settings)
    return [*model.notes, *map(Note, notes), *doubts, *filter(None, [warning])]


def _outcome_warning(
    names: Sequence[str], model: Model, tally: Tally, settings: Settings
) -> Note | None:
    """Say so if almost everything or almost nothing was removed, and why that may be."""
    most, meaning = _TOO_MUCH["sensor" if settings.noise == "sensor" else "other"]
    if emptied := np.array(names)[model.usable][tally.removed_by_channel > most].tolist():
        text = f"almost everything was removed (over {most:.0%} of the variance) from "
        return Note(f"{text}{name_list(emptied)}. {meaning}", is_warning=True)
    if text := _why_nothing(tally, settings):
        return Note(f"almost nothing was removed {text}", is_warning=True, is_harmless=True)
    # The fit follows the quieter part of the data, so a noisier part is kept as signal.
    finest = tally.maps("epoch" if tally.n_epochs > 1 else "time")[0, 0]
    parts = [part.mean() for part in np.array_split(finest[np.isfinite(finest)], 8) if part.size]
    if settings.noise == "white" and max(parts) > 0.8 and sum(part < 0.2 for part in parts) > 1:
        text = (
            "the finest scale was rejected in some parts of the data and kept in others. If the "
            "noise level differs between runs, denoise each run separately"
        )
        return Note(text, is_warning=True)
    return None


def _why_nothing(tally: Tally, settings: Settings) -> str:
    shares = tally.rejected_fraction
    rejected = np.average(shares, weights=0.5 ** np.arange(len(shares)))
    if settings.method == "paper" and (rejected < 0.02 or tally.removed_variance < 1e-3):
        return (
            f"({tally.removed_variance:.2%} of the variance). The published method keeps a "
            "coefficient if any direction holds signal, and reads the noise from the finest scale, "
            f'which a low-pass empties; try method="adaptive". {_OTHER_KINDS}'
        )
    if tally.removed_variance < 1e-3:
        return (
            "(under 0.1% of the variance). The data hold little noise of this kind next to their "
            f"signal, drift or mains, or a filter took it out already. {_OTHER_KINDS}"
        )
    return ""
