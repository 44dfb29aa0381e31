"""``noise="artifacts"``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine.cells import CALM_SHARE, FAST
from ...engine.note import Note, counted, name_list
from ...engine.survey import LARGEST_EEG
from ...engine.tally import joined
from ...numerics.arrays import quantile_of_finite
from ..job import RuleJob
from ..notes import event_notes, level_notes, survey_notes
from ..protocol import Provenance, across, decomposed, fitted_groups, mean_of
from ..sampled import Evidence, SampledKind
from .background import ceaseless_notes, length_notes
from .rule import ArtifactRule

#: Past this size of calm EEG, the unit is not volts.
_NOT_VOLTS = 1e-2
#: A repair of this many seconds without a pause has replaced the signal.
_LONGEST_REPAIR = 30.0
#: A pattern has one sign in all channels: this is its cosine with an even one.
_EVEN = 0.8
#: A slow wave lasts these seconds, and stays under this many Hz.
_WAVE_SECONDS, _WAVE_HZ = (0.6, 3.0), 2.0
#: So many of them, and this share of the repairs, are worth a warning.
_FEWEST_WAVES, _SHARE_OF_WAVES = 4, 0.25
#: The rate of generalised spike-and-wave, and the swings of three waves, which a step lacks.
_DISCHARGE_HZ, _SWINGS = (2.5, 6.0), 5
_UNTOLD = "Large brain transients, such as spikes and K-complexes, were not told from artifacts."


class Artifacts(SampledKind):
    """What is far too loud for the calm background, along its own directions only."""

    label = "artifacts"
    rule = ArtifactRule
    is_in_auto = needs_long_pieces = has_approximation = models_background = True

    def fit_rule(self, evidence: Evidence) -> ArtifactRule:
        """Learn the background."""
        sample, settings = evidence.sample, evidence.settings
        doubts = length_notes(sample, settings.sfreq)
        rule = ArtifactRule.fit(sample, settings, evidence.head)
        rule.notes.extend(ceaseless_notes(sample, settings.sfreq))
        if evidence.head.knows_brain:
            by = evidence.placed_by
            rule.notes.append(Note(f"patterns that fit a source in the brain stay, going by {by}"))
        rule.notes.extend(doubts)
        return rule

    def notes(self, job: RuleJob) -> list[Note]:
        """Return what a user should know about the result."""
        notes = [*level_notes(job, job.settings.level), *survey_notes(job), *event_notes(job)]
        return [*notes, *_repair_notes(job), *_wave_notes(job)]

    def keys(self, job: RuleJob) -> dict[str, Any]:
        """Return the share of the time that was repaired, and whether the brain was spared."""
        share, head = job.tally.repaired_share(job.model.rule.span_step), job.model.head
        spares_brain = head is not None and head.knows_brain
        return {"repaired_time": round(float(share), 9), "spares_brain": spares_brain}

    def figures(self, record: Provenance) -> dict[str, Any]:
        """Return the share of the time that was repaired, which records before 0.3 lack."""
        has_time = any("repaired_time" in group for group in record["groups"].values())
        return {"repaired": mean_of(record, "repaired_time")} if has_time else {}

    def outcome(self, record: Provenance) -> str:
        """Return its line in the summary."""
        text, share = super().outcome(record), self.figures(record).get("repaired")
        return text if share is None else f"{text}, {share:.1%} of the time repaired"

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        groups = fitted_groups(record)
        spared = [name for name, group in groups.items() if group.get("spares_brain")]
        ending = _UNTOLD
        if spared:
            where = f" in {name_list(spared)}" if len(spared) < len(groups) else ""
            ending = f"Patterns that fitted a dipole inside the brain were kept{where}."
        if all("repaired_time" in group for group in groups.values()):
            share = across(record, "repaired_time", "{:.1%}")
            ending += f" Large repairs covered {share} of the time."
        return (
            f"Transient artifacts were removed from {channels}. {decomposed(record)} At each "
            "scale, the covariance of the calm background was estimated robustly. In short "
            "overlapping windows, the squared Mahalanobis distances along single spatial "
            "directions were tested against it, with a false-alarm probability of "
            f"{record['params']['pfa']:g} and stricter limits at the scales of brain rhythms. "
            "Where a window was far too loud, the excess was removed along those directions only. "
            + ending
        )


def _repair_notes(job: RuleJob) -> Iterator[Note]:
    """Say how much of the time was repaired, and when the calm background is in doubt."""
    tally, step, sfreq = job.tally, job.model.rule.span_step, job.settings.sfreq
    if size := _size_beyond_eeg(job):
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


def _size_beyond_eeg(job: RuleJob) -> float:
    """Return the size of the background, if a quarter of the channels have more than EEG has."""
    if set(job.group.info.get_channel_types(job.rows)) != {"eeg"}:
        return 0.0
    power = np.exp(job.group.survey.cells.power[:FAST], dtype=float).sum(axis=0)
    size = float(np.sqrt(quantile_of_finite(quantile_of_finite(power, CALM_SHARE, 0), 0.75, 0)))
    return size if LARGEST_EEG < size < _NOT_VOLTS else 0.0


def _wave_notes(job: RuleJob) -> Iterator[Note]:
    """Warn of repairs that look like epileptic discharges, or like K-complexes."""
    if set(job.group.info.get_channel_types(job.rows)) != {"eeg"}:
        return
    head, sfreq, scale = job.model.head, job.settings.sfreq, job.model.scale
    repairs = joined(job.tally.repairs, job.model.rule.span_step)
    n_waves, discharges = 0, []
    for repair in repairs:
        pattern, seconds = repair.peak * scale / scale.max(), (repair.stop - repair.start) / sfreq
        if seconds >= _WAVE_SECONDS[0] and pattern.mean() ** 2 > _EVEN**2 * np.mean(pattern**2):
            hertz = repair.pace * sfreq
            n_waves += seconds <= _WAVE_SECONDS[1] and hertz < _WAVE_HZ
            if repair.swings >= _SWINGS and _DISCHARGE_HZ[0] <= hertz <= _DISCHARGE_HZ[1]:
                discharges.append(repair)
    if discharges:
        first, is_epochs = discharges[0], job.group.recording.kind == "epochs"
        where = f"in epoch {first.epoch}" if is_epochs else f"at {first.start / sfreq:.0f} s"
        yield Note(
            f"{counted(len(discharges), 'burst')} of large waves in all channels went, the first "
            f"{where}. Movement looks like that, and so does generalised spike-and-wave. Look at "
            'the input there; noise=["bad_channels", "eyes"] keeps such bursts',
            is_warning=True,
        )
    is_told = head is not None and head.knows_brain
    if not is_told and n_waves >= max(_FEWEST_WAVES, _SHARE_OF_WAVES * len(repairs)):
        yield Note(
            f"{n_waves} large slow waves were removed, which these channels cannot tell from "
            'movements. If the person slept, they are K-complexes: use noise=["bad_channels", '
            '"eyes"], which keeps them',
            is_warning=True,
        )
