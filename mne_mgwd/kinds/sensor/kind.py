"""``noise="sensor"``, and its cautious form, ``noise="poor_sensors"``."""

import numpy as np

from ...engine.model import Model
from ...engine.note import NoModelError, Note
from ...engine.settings import Settings
from ...numerics.head import BRAIN
from ...recording.cap import BIPOLAR
from ...recording.group import Group
from ...recording.groups import SIGNALS, require_one_type, require_own_noise
from ..job import RuleJob
from ..notes import event_notes, level_notes, share_warning, survey_notes, window_notes
from ..protocol import Given, Provenance, decomposed
from ..sampled import Evidence, SampledKind
from .rule import SensorRule

_MUCH = 0.1
_ALL_OWN = "What is left is an estimate from the other channels; check those electrodes"


class Sensor(SampledKind):
    """What the other channels do not explain of each, at each scale."""

    label = "sensor noise"
    limit = "Brain activity that only one channel sees is removed by this too."
    rule = SensorRule
    takes_evoked = has_approximation = True
    types = SIGNALS

    def fit(self, group: Group, settings: Settings, given: Given) -> Model:
        """Learn one group, if it is of a type that has noise of its own."""
        require_own_noise(group.info, group.names, 'use noise="white" or a recording of the noise')
        if group.cap.layout.form == BIPOLAR:
            raise NoModelError("bipolar channels share their electrodes, so none has its own noise")
        return super().fit(group, settings, given)

    def fit_rule(self, evidence: Evidence) -> SensorRule:
        """Fit the factors and the filter of each scale."""
        rule = SensorRule.fit(evidence.sample, evidence.settings, is_cautious=False)
        rule.notes.append(Note(_cost(rule, evidence), is_advice=True))
        return rule

    def notes(self, job: RuleJob) -> list[Note]:
        """Return what a user should know about the result."""
        notes = [*level_notes(job, job.settings.level)]
        if job.settings.window:
            notes += window_notes(job)
        notes += [*survey_notes(job), *event_notes(job)]
        warning = share_warning(job, 0.75, _ALL_OWN)
        return notes if warning is None else [*notes, warning]

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        return (
            f"Sensor noise was removed from {channels}. {decomposed(record)} At each scale, factor "
            "analysis split the covariance into shared signal and each channel's own noise, whose "
            "level was followed through time. The noise was removed by a Wiener filter, which was "
            "withheld where more channels were loud at once than independent noise explains "
            f"(false-alarm probability {record['params']['pfa']:g}). {self.limit}"
        )


class PoorSensors(Sensor):
    """Only the noise of sensors that have far more of it than the others."""

    label = "noise of poor sensors"
    limit = (
        "Only what exceeded three times the median channel's own variance counted as noise and, "
        "from 3 to 30 Hz, no more than at higher frequencies."
    )
    is_in_auto = True

    def fit_rule(self, evidence: Evidence) -> SensorRule:
        """Fit the factors and the filter of each scale."""
        require_one_type(evidence.group.info, evidence.group.names)
        return SensorRule.fit(evidence.sample, evidence.settings, is_cautious=True)

    def notes(self, job: RuleJob) -> list[Note]:
        """Name the channels that lost much, too."""
        shares = job.tally.removed_by_channel
        poor = [f"{name} ({x:.0%})" for name, x in zip(job.names, shares, strict=True) if x > _MUCH]
        lost = [Note(f"these lost much of their variance: {', '.join(poor)}")] if poor else []
        return [*lost, *super().notes(job)]


def _cost(rule: SensorRule, evidence: Evidence) -> str:
    """Say how much of a weak source in the brain the steady filters take, under about 32 Hz."""
    head, scale = evidence.head, evidence.sample.scale
    what, fields = "activity that one channel sees", np.eye(len(scale))
    if head.knows_brain:
        what = "a weak source in the brain"
        fields = head.components.T @ head.fields[:, np.tile(head.zones == BRAIN, 3)]
    filters = scale[:, None] * rule.steady_filters[-4:].mean(axis=0) / scale
    usual, most = np.quantile(np.sum(fields * (filters @ fields), axis=0), [0.5, 0.99])
    return (
        f"with these {len(scale)} channels, {what} loses about {max(usual, 0):.0%} of its size, "
        f'and up to {most:.0%}; noise="poor_sensors" takes only what cortex does not give'
    )
