"""``noise="sensor"``."""

from ...engine.model import Model
from ...engine.note import Note
from ...engine.settings import Settings
from ...recording.group import Group
from ...recording.groups import require_own_noise
from ..job import RuleJob
from ..notes import event_notes, level_notes, share_warning, survey_notes, window_notes
from ..protocol import Given, Provenance, decomposed
from ..sampled import Evidence, SampledKind
from .rule import SensorRule

_ALL_OWN = "What is left is an estimate from the other channels; check those electrodes"


class Sensor(SampledKind):
    """What the other channels do not explain of each, at each scale."""

    label = "sensor noise"
    rule = SensorRule
    is_in_auto = takes_evoked = has_approximation = True
    is_scalp_only = False

    def fit(self, group: Group, settings: Settings, given: Given) -> Model:
        """Learn one group, if it is of a type that has noise of its own."""
        require_own_noise(group.info, group.names, 'use noise="white" or a recording of the noise')
        return super().fit(group, settings, given)

    def fit_rule(self, evidence: Evidence) -> SensorRule:
        """Fit the factors and the filter of each scale."""
        return SensorRule.fit(evidence.sample, evidence.settings)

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
            f"(false-alarm probability {record['params']['pfa']:g}). Brain activity that only one "
            "channel sees is removed by this too."
        )
