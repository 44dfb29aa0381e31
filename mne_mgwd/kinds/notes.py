"""Notes that several kinds share: on gaps, scales, the survey, events and the share removed."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..engine.cells import FAST, Cells
from ..engine.gaps import GAP_KINDS, IDLE
from ..engine.locked import Response
from ..engine.note import Note, name_list
from ..numerics.arrays import Bools, true_runs
from ..numerics.head import EYES, origin_of
from ..recording.recording import Recording
from .job import RuleJob

#: A change of the background's amplitude that is worth a note.
_NOTED = 2.0
_MOST_SPANS = 3
_NEAR_KEPT = 0.3
_LOCKED = {
    "eyes": "It lies at the front, like an artifact that follows the event; see plot_removed",
    "sporadic": "It looks like artifacts that follow the event in some trials; see plot_removed",
    "doubtful": (
        "If that is brain activity, do not use this result; compare the averages before and after. "
        "A large response is told from an artifact only with the positions of 14 channels or more"
    ),
}
_MOST_NAMED = 8
OTHER_KINDS = (
    'noise="auto" removes what real recordings have most: mains, bad channels, blinks, muscle and '
    "motion, and the steady noise of EOG"
)


def spans_text(marked: Bools, cells: Cells, recording: Recording) -> str:
    """Say where the ``marked`` cells are."""
    runs, sfreq = true_runs(marked), recording.info["sfreq"]
    if recording.kind == "epochs":
        ends = [sorted({cells.epoch[a], cells.epoch[b - 1]}) for a, b in runs]
        form, spans = "in epoch(s) {}", ["-".join(map(str, pair)) for pair in ends]
    else:
        times = [(cells.start[a] / sfreq, cells.stop[b - 1] / sfreq) for a, b in runs]
        form, spans = "at {} s", ["{:.0f}-{:.0f}".format(*pair) for pair in times]
    more = f" and {len(spans) - _MOST_SPANS} more spans" if len(spans) > _MOST_SPANS else ""
    return form.format(", ".join(spans[:_MOST_SPANS])) + more


def survey_notes(job: RuleJob) -> Iterator[Note]:
    """Name idle channels, jumps and changes of the level."""
    names, survey, recording = job.group.names, job.group.survey, job.group.recording
    if idle := list(compress(names, np.ravel(survey.idle.any(axis=0)))):
        which = "all channels" if len(idle) == len(names) > 1 else name_list(idle)
        yield Note(
            f"idle or disconnected, so left unchanged and out of the model: {which} "
            f"{spans_text(np.ravel(survey.idle.any(axis=1)), survey.cells, recording)}"
        )
    if survey.jumps:
        epoch, sample, _ = survey.jumps[0]
        seconds = sample / recording.info["sfreq"]
        first = f"in epoch {epoch}" if recording.kind == "epochs" else f"at {seconds:.1f} s"
        yield Note(
            f"{len(survey.jumps)} offset(s) jump and stay, first {first}, in "
            f"{name_list(list(dict.fromkeys(names[i] for *_, i in survey.jumps)))}; they were "
            "kept, and the two sides denoised apart"
        )
    if job.model.usual is None or (level := survey.level(job.model.usual)) is None:
        return
    # Mains and muscle tone come and go in the fast band of any recording.
    gain = level.gain[:, :FAST]
    if (far := np.abs(np.log(gain)).max(axis=1) > np.log(_NOTED)).any():
        yield Note(
            f"the signal is much louder or quieter than usual ({gain.min():.2g} to "
            f"{gain.max():.2g} times) {spans_text(far, survey.cells, recording)}. What lasts that "
            "long counts as background, and stays"
        )


def event_notes(job: RuleJob, is_all_eyes: bool = False) -> Iterator[Note]:
    """Name the events whose average lost much, and warn where that may be the brain's."""
    found: dict[str, list[Response]] = {}
    head = job.model.head
    for response in () if job.tally.locked is None else job.tally.locked.responses():
        is_eyes = is_all_eyes or (head is not None and origin_of(response.pattern, head) == EYES)
        kind = "doubtful" if response.is_typical else "sporadic"
        found.setdefault("eyes" if is_eyes else kind, []).append(response)
    for kind, responses in found.items():
        yield Note(
            f"what was removed is locked to {name_list([r.name for r in responses])}: up to "
            f"{max(r.share for r in responses):.0%} of the average around the event is gone. "
            + _LOCKED[kind],
            is_warning=kind == "doubtful",
            is_advice=kind != "doubtful",
        )


def gap_notes(job: RuleJob) -> Iterator[Note]:
    """Say what was left unchanged, and what rank is kept."""
    if unused := [name for name in job.group.names if name not in job.names]:
        yield Note(f"left unchanged, as flat, clipped, marked or not finite: {', '.join(unused)}")
    # The survey tells when channels were idle.
    for kind, counts in zip(GAP_KINDS[: IDLE - 1], job.tally.gap_counts, strict=False):
        found = [f"{name} ({n})" for name, n in zip(job.names, counts, strict=True) if n]
        if len(found) > _MOST_NAMED:
            which = "all" if counts.all() else len(found)
            found = [f"{which} channels ({'up to ' if np.ptp(counts) else ''}{counts.max()})"]
        if found:
            yield Note(f"{kind} samples left unchanged in {', '.join(found)}")
    if job.model.rank < len(job.names):
        yield Note(f"the {len(job.names)} channels have rank {job.model.rank}; the result keeps it")


def kept_notes(job: RuleJob) -> Iterator[Note]:
    """Warn if the user's kept maps take in much of the eyes."""
    if (patterns := job.model.rule.fixed_patterns) is not None:
        stays = patterns.T - job.model.without_kept(np.ascontiguousarray(patterns.T))
        share = np.max(np.linalg.norm(stays, axis=1) / np.linalg.norm(patterns, axis=0))
        if share > _NEAR_KEPT:
            yield Note(
                f"a map in keep is so near the eyes' that blinks or looks will stay, by up to "
                f"{min(share, 1):.0%}. If that is not meant, leave it out, or keep fewer maps",
                is_warning=True,
            )


def level_notes(job: RuleJob, asked: int | None) -> Iterator[Note]:
    """Say so if the data were too short for the scales that were ``asked`` for."""
    if (level := len(job.tally.rejected_fraction)) < (asked or 0):
        yield Note(f"the level was lowered from {asked} to {level} to fit the data's length")


def window_notes(job: RuleJob) -> Iterator[Note]:
    """Say so if the data were too short for the window."""
    window = job.model.rule.window
    if (cut := np.flatnonzero(job.tally.fewest_coefficients < window)).size:
        yield Note(
            f"the window of {window} coefficients was clipped from scale {cut[0] + 1} on, where "
            "fewer are available"
        )


def share_warning(job: RuleJob, most: float, meaning: str) -> Note | None:
    """Warn if channels lost over the share ``most`` of their variance, or all lost nothing."""
    if emptied := job.names[job.tally.removed_by_channel > most].tolist():
        text = f"almost everything was removed (over {most:.0%} of the variance) from "
        return Note(f"{text}{name_list(emptied)}. {meaning}", is_warning=True)
    if job.tally.removed_variance < 1e-3:
        text = (
            "almost nothing was removed (under 0.1% of the variance). The data hold little noise "
            "of this kind next to their signal, drift or mains, or a filter took it out already. "
        )
        return Note(text + OTHER_KINDS, is_warning=True, is_harmless=True)
    return None
