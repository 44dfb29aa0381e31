"""The last step of a run with maps in ``remove``."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...engine.note import NoModelError
from ...engine.rule import Count, LiveNoise, Rule
from ...numerics.arrays import Floats, mix
from ...numerics.causal import History
from ...recording.groups import SIGNALS
from ..protocol import Provenance
from ..sampled import Evidence, SampledKind

_DRIFT_HOPS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class MapsRule(Rule):
    """Subtract what the filters find, along the maps."""

    maps: Annotated[Floats, "channels maps"]
    filters: Annotated[Floats, "maps channels"]

    @property
    def fixed_patterns(self) -> Floats:
        """The maps."""
        return self.maps

    def noise_in(self, x: Floats, count: Count, level: Floats | None) -> Floats:
        """Return the activity in ``x`` that has the maps."""
        return mix(x, self.maps @ self.filters)

    def live(self, hop: int, delay: int) -> LiveNoise:
        """Return the same for a stream, whose offsets stay too."""
        history = History(hop, _DRIFT_HOPS * hop)
        return lambda x: mix(history.add(x), self.maps @ self.filters)


class Maps(SampledKind):
    """Activity with a chosen map goes throughout."""

    label = "the chosen maps"
    rule = MapsRule
    types = SIGNALS
    suits_any_signal = takes_evoked = True
    is_surveyed = False

    def fit_rule(self, evidence: Evidence) -> MapsRule:
        """Find the filters."""
        group, cov = evidence.group, evidence.sample.cov
        usable = np.isin(group.rows, evidence.rows)
        maps, filters, is_kept = group.chosen_maps(usable, evidence.sample)
        if is_kept.all():
            raise NoModelError("no map in remove lies on these channels")
        maps, filters = maps[:, ~is_kept], filters[~is_kept]
        return MapsRule(noise_cov=cov, fill_cov=cov, maps=maps, filters=filters)

    def how(self, record: Provenance, channels: str) -> str:
        """Describe the method."""
        return f"Activity with the chosen maps was found by beamformers, and taken from {channels}."

    def pattern_label(self, origin: str) -> str:
        """Return the title of a removed pattern."""
        return "Chosen"
