"""A kind of noise that is written by the recipe in docs/contributing.md, and by nothing else."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from mne_mgwd.engine.rule import Rule
from mne_mgwd.kinds.sampled import SampledKind
from mne_mgwd.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class FlickerRule(Rule):
    share: Annotated[Floats, "channels"]

    def margins(self):
        return 1, 1, 1

    def noise_in(self, x, count, level):
        return self.share * np.diff(x, axis=0, prepend=x[:1])

    def live(self, hop, delay):
        return lambda x: self.noise_in(x, None, None)


class Flicker(SampledKind):
    label = "flicker"
    rule = FlickerRule

    def fit_rule(self, evidence):
        cov = evidence.sample.cov
        return FlickerRule(noise_cov=cov, fill_cov=cov, share=np.full(len(cov), 0.25))

    def how(self, record, channels):
        return f"Flicker was smoothed in {channels}."
