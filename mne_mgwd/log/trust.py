"""What the survey and the repairs say about how far a result can be trusted, in words."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ..core.arrays import Bools, quantile_of_finite, true_runs
from ..core.blocks.locked import Response
from ..core.blocks.spans import joined
from ..core.blocks.tally import Tally
from ..core.model import Job, Model
from ..core.note import Note
from ..core.origin.head import EYES, origin_of
from ..core.rules.eyes import EyeRule
from ..core.survey.cells import FAST, Cells
from ..core.survey.level import CALM_SHARE, follow_level
from ..recording.groups import name_list
from ..recording.recording import Recording

#: Changes of the background's amplitude that are worth a note, and that sleep hardly reaches.
_NOTED, _SUSPECT = 2.0, 4.0
#: Calm scalp EEG under 30 Hz stays below the first size, in volts. Past the second, the unit is
#: not volts.
_LARGEST_EEG, _NOT_VOLTS = 80e-6, 1e-2
#: A repair of this many seconds without a pause has replaced the signal.
_LONGEST_REPAIR = 30.0
_MOST_SPANS = 3
_LOCKED = {
    "eyes": "Its pattern is that of the eyes, which seem to move with the event; see plot_removed",
    "sporadic": "It looks like artifacts that follow the event in some trials; see plot_removed",
    "doubtful": (
        "If that is brain activity, do not use this result; compare the averages before and after. "
        "A large response is told from an artifact only with the positions of 14 channels or more"
    ),
}


def trust_notes(names: Sequence[str], job: Job, tally: Tally, recording: Recording) -> list[Note]:
    """Return the notes of the kinds that have a survey."""
    if job.survey is None:
        return []
    notes = [*_survey_notes(names, job, recording), *_event_notes(job.model, tally)]
    return notes + list(_repair_notes(job, tally, recording) if job.model.rule.span_step else ())


def spans_text(marked: Bools, cells: Cells, recording: Recording) -> str:
    """Say where the ``marked`` cells are."""
    runs, sfreq = true_runs(marked), recording.info["sfreq"]
    if recording.kind == "epochs":
        ends = [sorted({cells.epoch[a], cells.epoch[b - 1]}) for a, b in runs]
        form, spans = "in epoch(s) {}", ["-".join(map(str, pair)) for pair in ends]
    else:
        times = [(cells.start[a] / sfreq, cells.stop[b - 1] / sfreq) for a, b in runs]
        form, spans = "at {} s", ["{:.0f}-{:.0f}".format(*pair) for pair in times]
    more = f" and {len(spans) - _MOST_SPANS} more spans" * (len(spans) > _MOST_SPANS)
    return form.format(", ".join(spans[:_MOST_SPANS])) + more


def _survey_notes(names: Sequence[str], job: Job, recording: Recording) -> Iterator[Note]:
    survey, usual = job.survey, job.model.usual
    assert survey is not None and usual is not None
    if idle := list(compress(names, np.ravel(survey.idle.any(axis=0)))):
        which = "all channels" if len(idle) == len(names) > 1 else name_list(idle)
        yield Note(
            f"idle or disconnected, so left unchanged and out of the model: {which} "
            f"{spans_text(np.ravel(survey.idle.any(axis=1)), survey.cells, recording)}"
        )
    if survey.jumps:
        epoch, sample, _ = survey.jumps[0]
        first = (
            f"in epoch {epoch}"
            if recording.kind == "epochs"
            else f"at {sample / recording.info['sfreq']:.1f} s"
        )
        yield Note(
            f"{len(survey.jumps)} offset(s) jump and stay, first {first}, in "
            f"{name_list(list(dict.fromkeys(names[i] for *_, i in survey.jumps)))}; they were "
            "kept, and the two sides denoised apart"
        )
    if (level := follow_level(survey.cells, usual)) is None:
        return
    # Mains and muscle tone come and go in the fast band of any recording.
    gain = level.gain[:, :FAST]
    if (far := np.abs(np.log(gain)).max(axis=1) > np.log(_NOTED)).any():
        text = (
            f"the background is {gain.min():.2g} to {gain.max():.2g} times its usual size, and the "
            f"model follows it {spans_text(far, survey.cells, recording)}"
        )
        if is_suspect := gain.max() / min(gain.min(), 1) > _SUSPECT and job.model.rule.span_step:
            text += ". If the louder part is an artifact, nothing could be done about it"
        yield Note(text, is_warning=bool(is_suspect))


def _event_notes(model: Model, tally: Tally) -> Iterator[Note]:
    """Name the events whose average lost much, and warn where that may be the brain's."""
    found: dict[str, list[Response]] = {}
    for response in () if tally.locked is None else tally.locked.responses():
        if isinstance(model.rule, EyeRule):
            is_eyes = model.rule.is_certain
        else:
            is_eyes = model.head is not None and origin_of(response.pattern, model.head) == EYES
        kind = "eyes" if is_eyes else "doubtful" if response.is_typical else "sporadic"
        found.setdefault(kind, []).append(response)
    for kind, responses in found.items():
        yield Note(
            f"what was removed is locked to {name_list([r.name for r in responses])}: up to "
            f"{max(r.share for r in responses):.0%} of the average around the event is gone. "
            + _LOCKED[kind],
            is_warning=kind == "doubtful",
            is_advice=kind != "doubtful",
        )


def _repair_notes(job: Job, tally: Tally, recording: Recording) -> Iterator[Note]:
    """Say how much of the time was repaired, and when the calm background is in doubt."""
    step, sfreq = job.model.rule.span_step, recording.info["sfreq"]
    if size := _size_beyond_eeg(job, recording):
        yield Note(
            f"even the calmest seconds are {1e6 * size:.0f} µV large. If that is an artifact that "
            "never pauses, nothing could be done about it, and the data are not clean",
            is_warning=True,
        )
    share = tally.repaired_share(step)
    longest = max((r.stop - r.start for r in joined(tally.repairs, step)), default=0) / sfreq
    text = f"{share:.1%} of the time was repaired"
    if share <= 0.5 and longest < _LONGEST_REPAIR:
        yield Note(f"{text}; artifacts that never pause count as background, and stay")
        return
    yield Note(
        f"{text}, for up to {longest:.0f} s on end, so the calm background cannot be trusted: "
        "artifacts may remain, and much of the result is an estimate. Mark bad channels and spans "
        "first, and fit on data like these",
        is_warning=True,
    )


def _size_beyond_eeg(job: Job, recording: Recording) -> float:
    """Return the size of the background, if a quarter of the channels have more than EEG has."""
    if set(recording.info.get_channel_types(job.rows)) != {"eeg"}:
        return 0.0
    assert job.survey is not None
    power = np.exp(job.survey.cells.power[:FAST], dtype=float).sum(axis=0)
    size = float(np.sqrt(quantile_of_finite(quantile_of_finite(power, CALM_SHARE, 0), 0.75, 0)))
    return size if _LARGEST_EEG < size < _NOT_VOLTS else 0.0
