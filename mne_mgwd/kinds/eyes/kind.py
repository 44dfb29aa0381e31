"""``noise="eyes"``."""

from typing import Any

import numpy as np

from ...engine.note import Note, counted
from ...numerics.head import FEWEST_FOR_BRAIN
from ...recording.cap import ELECTRODES
from ...recording.group import Group
from ...recording.signals import eog_names
from ..job import RuleJob
from ..notes import event_notes, survey_notes
from ..protocol import Provenance, across, mean_of
from ..sampled import Evidence, SampledKind
from .rule import EyeRule
from .sources import Clues, find_sources


class Eyes(SampledKind):
    """Blinks and eye movements, by their spatial patterns."""

    label = "eye activity"
    problem = "blinks or eye movements show"
    rule = EyeRule
    is_in_auto = needs_long_pieces = True

    def guides(self, group: Group) -> list[str]:
        """Return the EOG channels."""
        return eog_names(group.info, group.names)

    def fit_rule(self, evidence: Evidence) -> EyeRule:
        """Find the eyes' sources, and the filters for them."""
        sample, settings = evidence.sample, evidence.settings
        group, layout = evidence.group, evidence.group.cap.layout
        front = layout.positions[np.isin(group.rows, evidence.rows), 1]
        front = front * (np.any(front > 0) and layout.form == ELECTRODES)
        clues = Clues(evidence.head, evidence.placed_by, evidence.guides, front)
        return EyeRule.fit(sample, settings, find_sources(sample, settings.sfreq, clues))

    def notes(self, job: RuleJob) -> list[Note]:
        """Return what a user should know about the result."""
        assert isinstance(job.model.rule, EyeRule)
        return [*survey_notes(job), *event_notes(job, job.model.rule.is_certain)]

    def keys(self, job: RuleJob) -> dict[str, Any]:
        """Return the number of sources."""
        assert isinstance(job.model.rule, EyeRule)
        return {"eye_sources": job.model.rule.patterns.shape[1]}

    def figures(self, record: Provenance) -> dict[str, Any]:
        """Return the share of the variance that was the eyes'."""
        return {"eyes": mean_of(record, "removed_variance")}

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        patterns = counted(across(record, "eye_sources"), "spatial pattern")
        text = (
            f"Blinks and eye movements were removed from {channels}, as {patterns} with sudden "
            "activity typical of the eyes. That activity was estimated by spatial filters "
            "(beamformers) and subtracted while the eyes moved."
        )
        if any(group["rank"] + 1 >= FEWEST_FOR_BRAIN for group in record["groups"].values()):
            text += " The slow part of any strong pattern was subtracted throughout."
        return text

    def pattern_label(self, origin: str) -> str:
        """Return the title of a removed pattern with this origin."""
        return "Eyes" if origin in ("eyes", "unknown") else "Along with the eyes"
