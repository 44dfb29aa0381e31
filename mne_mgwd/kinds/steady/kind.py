"""``noise="steady"``."""

import mne
from mne.io.constants import FIFF

from ...engine.note import Note, NothingToDoError
from ...recording.groups import Picks, off_the_scalp, pick_names, types_of
from ..job import RuleJob
from ..notes import level_notes
from ..protocol import Provenance, across
from ..sampled import Evidence, SampledKind
from .rule import SteadyRule

#: Under about this many Hz no moment is free of the signal: of looks, and of an ECG's waves.
_SLOWEST_IN_EOG, _SLOWEST = 2.0, 16.0
_DENSE = (
    "in EEG and MEG, the brain's ongoing activity is steady too, and was removed as noise; use "
    'noise="auto" for them, and pick only EOG or ECG for this'
)


class Steady(SampledKind):
    """Whatever is there in the quiet moments of a signal that is mostly still."""

    label = "steady noise"
    rule = SteadyRule
    is_in_auto = takes_evoked = True
    is_surveyed = runs_live = False
    types = ("eog", "ecg")

    def not_in_auto(self, info: mne.Info, picks: Picks) -> list[str]:
        """Return all but the EOG. Beside scalp EEG or MEG, that is a witness, unless picked."""
        others = [ch["ch_name"] for ch in info["chs"] if ch["kind"] != FIFF.FIFFV_EOG_CH]
        is_witness = picks is None and len(off_the_scalp(info)) < info["nchan"]
        if is_witness or set(pick_names(info, picks)) <= set(others):
            raise NothingToDoError("it is for EOG that is alone or picked")
        return others

    def fit_rule(self, evidence: Evidence) -> SteadyRule:
        """Learn the noise of each scale."""
        is_eog = types_of(evidence.group.info, evidence.group.names) == {"eog"}
        slowest = _SLOWEST_IN_EOG if is_eog else _SLOWEST
        rule = SteadyRule.fit(evidence.sample, evidence.settings, slowest)
        if set(evidence.group.names) - set(off_the_scalp(evidence.group.info)):
            rule.notes.append(Note(_DENSE, is_warning=True))
        return rule

    def notes(self, job: RuleJob) -> list[Note]:
        """Return what a user should know about the result."""
        return list(level_notes(job, job.settings.level))

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        return (
            f"Steady noise was removed from {channels}. In an undecimated Haar transform with "
            f"{across(record, 'level')} scales, each scale's noise covariance was estimated from "
            "its quietest third. Coefficients whose squared Mahalanobis distance, averaged with "
            "that at the next coarser scale, was consistent with noise were set to zero, and the "
            "others shrunk."
        )
