"""One group of channels of a recording, as a kind of noise gets it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import mne

from ..engine.survey import Survey
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.head import Head
from .cap import Cap
from .lead_field import head_of
from .recording import Recording


@dataclass(frozen=True, eq=False)
class Group:
    """The channels ``names`` of a ``recording``, and what steps share about them."""

    recording: Recording
    names: list[str]
    n_threads: int = 1

    @property
    def info(self) -> mne.Info:
        """That of the whole recording."""
        return self.recording.info

    @cached_property
    def rows(self) -> Ints:
        """Where its channels are in `info`."""
        return self.recording.rows(self.names)

    @cached_property
    def survey(self) -> Survey:
        """Its data through time."""
        known, source = self.recording.memory.of_samples, self.recording.source
        key = "survey", *self.names
        if key not in known:
            known[key] = Survey.of(source, self.rows, self.info["sfreq"], self.n_threads)
        known[key] = known[key].on(source)
        return known[key]

    @property
    def cap(self) -> Cap:
        """What its channels are."""
        known, key = self.recording.memory.of_channels, ("cap", *self.names)
        if key not in known:
            known[key] = Cap.of(self.recording, self.rows)
        return known[key]

    def head(self, usable: Bools, scale: Floats) -> tuple[Head, str]:
        """Return the head for ``usable`` channels that were divided by ``scale``, as `head_of`."""
        known, key = self.recording.memory.of_channels, ("head", *compress(self.names, usable))
        if key not in known:
            known[key] = head_of(self.cap, usable)
        head, placed_by = known[key]
        return head.scaled(scale), placed_by
