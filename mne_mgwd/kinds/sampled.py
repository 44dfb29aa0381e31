"""The base of the kinds that fit a `Rule` to a sample. The engine does the rest for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.cells import usual_power
from ..engine.model import Model
from ..engine.note import Note
from ..engine.reading import Reading, read_sample
from ..engine.rule import Rule
from ..engine.sample import Sample
from ..engine.saved import restored
from ..engine.settings import Settings
from ..engine.source import Source
from ..numerics.arrays import Floats, Ints
from ..numerics.head import Head
from ..recording.group import Group
from ..recording.groups import POSITIVE_TYPES
from .job import RuleJob
from .notes import gap_notes, kept_notes
from .protocol import Given, Job, Kind

#: Seconds in a piece of the sample that must hold the slowest waves.
_LONG_PIECE = 16


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a rule is fitted to."""

    group: Group
    settings: Settings
    sample: Sample
    #: Where the sample's channels are in the recording.
    rows: Ints
    given: Given
    #: If the kind is surveyed: the head, and what gave its places, "" if it has none.
    head: Head
    placed_by: str
    #: The pieces of the kind's `guides`, in units of the sample's largest scale.
    guides: tuple[Floats, ...]


class SampledKind(Kind):
    """A kind whose subclass gives its `rule` and `fit_rule`."""

    rule: type[Rule]
    #: Whether it allows for idle channels, jumps, drift and the level, and tells origins.
    is_surveyed = True
    needs_long_pieces = False

    def fit_rule(self, evidence: Evidence) -> Rule:
        """Return the rule, or decline with a `NoModelError`."""
        raise NotImplementedError

    def guides(self, group: Group) -> list[str]:
        """Return the other channels that help the fit."""
        return []

    def source(self, model: Model, group: Group) -> Source:
        """Return the data as the rule is to get them."""
        return group.recording.source if model.usual is None else group.survey.levelled(model.usual)

    def notes(self, job: RuleJob) -> list[Note]:
        """Return what a user should know about the result, gaps aside."""
        return []

    def keys(self, job: RuleJob) -> dict[str, Any]:
        """Return its own keys in a group's provenance."""
        return {}

    def fit(self, group: Group, settings: Settings, given: Given) -> Model:
        """Learn one group, or decline with a `NoModelError`."""
        usual = usual_power(group.survey.cells) if self.is_surveyed else None
        (sample, usable, limits), guides = self._read(group, settings, usual)
        rows = group.rows[usable]
        head, placed_by = Head.empty(sample.scale), ""
        if self.is_surveyed:
            head, placed_by = group.head(usable, sample.scale)
        evidence = Evidence(group, settings, sample, rows, given, head, placed_by, guides)
        maps, filters, is_kept = group.chosen_maps(usable, sample)
        unkept = np.eye(len(rows)) - maps[:, is_kept] @ filters[is_kept]
        return Model(
            usable=usable,
            scale=sample.scale,
            rank=sample.rank,
            limits=limits,
            positive=np.isin(group.info.get_channel_types(rows), POSITIVE_TYPES),
            data_cov=None if sample.is_short else sample.cov,
            usual=usual,
            head=head if self.is_surveyed else None,
            rule=self.fit_rule(evidence),
            unkept=unkept if is_kept.any() else None,
        )

    def job(self, fitted: Model, group: Group, settings: Settings, with_log: bool) -> Job:
        """Set a model to work on these or other data."""
        return RuleJob(fitted, group, self.source(fitted, group), settings, with_log, self._remarks)

    def restored(self, state: dict[str, Any], n_channels: int, settings: Settings) -> Model:
        """Return a model from its saved ``state``, or raise."""
        return restored(Model, state, {"group": n_channels}, {Rule: self.rule})

    def _remarks(self, job: RuleJob) -> tuple[dict[str, Any], list[Note]]:
        notes = [*job.model.rule.notes, *gap_notes(job), *self.notes(job), *kept_notes(job)]
        return self.keys(job), notes

    def _read(
        self, group: Group, settings: Settings, usual: Floats | None
    ) -> tuple[Reading, tuple[Floats, ...]]:
        source = group.recording.source if usual is None else group.survey.levelled(usual)
        guides = group.recording.rows(self.guides(group))
        rows = np.concatenate([group.rows, guides])
        length, n_pieces = 8 * 2 ** (settings.level or 0), 0
        if self.needs_long_pieces:
            # Four minutes if they fit in 128 MB, and one minute whatever it takes.
            length = max(length, round(_LONG_PIECE * settings.sfreq))
            n_pieces = int(np.clip(2**24 // (length * len(rows)), 4, 15))
        shortest_drift = settings.shortest_drift if self.is_surveyed else 0
        reading = read_sample(source, rows, length, n_pieces, shortest_drift, settings.n_threads)
        return reading.without_last(len(guides)) if len(guides) else (reading, ())
