"""``noise="heart"``."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from mne.defaults import DEFAULTS

from ...engine.model import Model
from ...engine.note import NoModelError, Note
from ...engine.source import Source
from ...numerics.arrays import Floats, Ints
from ...recording.group import Group
from ...recording.signals import ecg_names
from ..job import RuleJob
from ..protocol import Provenance, across, fitted_groups
from ..sampled import Evidence, SampledKind
from .beats import LONGEST, QRS_SECONDS, Pulse, Search, around, peaks_in, sharpened
from .rule import HeartRule, mean_beat, why_no_heart

#: Below this many Hz, or seconds, a QRS complex or a pulse cannot be told.
_LOWEST_RATE, _FEWEST_SECONDS = 60.0, 10.0
#: If more than this share of the mean QRS complex's power would stay, it is mostly chance.
_MOST_LEFT = 0.5


class Heart(SampledKind):
    """The heart's field, with an ECG channel or without."""

    label = "the heartbeat"
    problem = "the heartbeat shows"
    rule = HeartRule
    is_in_auto = True
    is_surveyed = runs_live = False

    def guides(self, group: Group) -> list[str]:
        """Return the first ECG channel."""
        return ecg_names(group.info, group.names)[:1]

    def fit_rule(self, evidence: Evidence) -> HeartRule:
        """Find the beats, and their mean."""
        sample, sfreq, group = evidence.sample, evidence.settings.sfreq, evidence.group
        seconds, stretch = sample.n_rows / sfreq, sample.typical_length / sfreq
        if sfreq < _LOWEST_RATE or seconds < _FEWEST_SECONDS or stretch < LONGEST:
            raise NoModelError("the data are too short or too slow to show a pulse")
        search, ecg, ecg_height = Search(sample, sfreq), "", 0.0
        traces = [sharpened(piece[..., 0], sfreq) for piece in evidence.guides]
        if traces and (pulse := Pulse(traces, sfreq)).is_regular:
            ecg, ecg_height = self.guides(group)[0], pulse.height * sample.scale.max()
        elif not (pulse := search.blind()).is_regular:
            raise NoModelError("no heartbeat was found")
        patterns, courses, n_before = mean_beat(sample, pulse, sfreq)
        rate = round(60 / pulse.interval)
        if not ecg:
            head = group.head(np.isin(group.rows, evidence.rows), sample.scale)[0]
            if why := why_no_heart(pulse, courses @ patterns.T, head, sfreq):
                raise NoModelError(f"a pulse of {rate} a minute {why}, and stays")
        shown = search.pulse(detector := search.detector(pulse))
        qrs = np.arange(-int(QRS_SECONDS * sfreq), int(QRS_SECONDS * sfreq) + 1)
        mean = np.mean(list(around(sample.pieces, pulse, qrs)), axis=0)
        mean -= mean.mean(axis=0)
        rest = mean - courses[n_before + qrs] @ patterns.T
        rest -= rest.mean(axis=0)
        if np.sum((rest * sample.scale) ** 2) > _MOST_LEFT * np.sum((mean * sample.scale) ** 2):
            raise NoModelError("the heartbeat hardly shows in these channels")
        before, after = _size(mean, evidence), _size(rest, evidence)
        text = (
            f"{rate} beats a minute, going by {ecg or 'their field'}; the mean "
            f"beat is {before} before and {after} after. The brain's response to the heartbeat "
            "goes with it"
        )
        return HeartRule(
            noise_cov=sample.cov,
            fill_cov=sample.cov,
            notes=[Note(text, is_advice=True)],
            patterns=patterns,
            courses=courses,
            n_before=n_before,
            detector=detector / shown.height * shown.is_regular,
            ecg=ecg,
            ecg_height=float(ecg_height),
        )

    def source(self, model: Model, group: Group) -> Source:
        """Return the data, with the beats in place of a level."""
        rule, source = model.rule, group.recording.source
        assert isinstance(rule, HeartRule)
        rows, weights = group.rows[model.usable], rule.detector / model.scale
        if rule.ecg in group.info.ch_names and rule.ecg not in group.info["bads"]:
            rows, weights = group.recording.rows([rule.ecg]), np.array([1 / rule.ecg_height])
        elif not weights.any():
            raise ValueError(
                f"This fit finds the heartbeats in {rule.ecg!r}, which is missing or bad. Keep "
                "that channel, or fit on data like these."
            )
        return replace(source, level=partial(_beats, source, rows, weights, group.info["sfreq"]))

    def keys(self, job: RuleJob) -> dict[str, Any]:
        """Return the channel that gave the beats, and the number of patterns."""
        assert isinstance(job.model.rule, HeartRule)
        return {"ecg": job.model.rule.ecg, "heart_patterns": job.model.rule.patterns.shape[1]}

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        has_ecg = all(group["ecg"] for group in fitted_groups(record).values())
        return (
            f"The heart's field was removed from {channels}. Beats were found in the "
            f"{'ECG' if has_ecg else 'most regular skewed source'}, and their mean, cut to "
            f"{across(record, 'heart_patterns')} spatial pattern(s), was subtracted at each."
        )

    def pattern_label(self, origin: str) -> str:
        """Return the title of a removed pattern."""
        return "Heart"


def _beats(
    source: Source, rows: Ints, weights: Floats, sfreq: float, epochs: Ints, start: int, stop: int
) -> Floats:
    """Return ``(n_times, n_epochs, 1)`` with 1 at each beat."""
    with np.errstate(invalid="ignore"):
        traces = weights @ source.read(epochs, rows, start, stop)
    marks = np.zeros((stop - start, len(epochs), 1))
    for i, trace in enumerate(traces):
        if (known := np.flatnonzero(np.isfinite(trace))).size:
            whole = np.interp(np.arange(len(trace)), known, trace[known])
            marks[peaks_in(sharpened(whole, sfreq), 1.0, sfreq), i] = 1
    return marks


def _size(beat: Floats, evidence: Evidence) -> str:
    """Return the largest swing of a beat in MNE's unit."""
    kind = evidence.group.info.get_channel_types(evidence.rows[:1])[0]
    swing = np.max(np.ptp(beat, axis=0) * evidence.sample.scale) * DEFAULTS["scalings"].get(kind, 1)
    return f"{swing:.3g} {DEFAULTS['units'].get(kind, 'AU')}"
