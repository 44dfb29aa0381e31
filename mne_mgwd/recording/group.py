"""One group of channels of a recording, as a kind of noise gets it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import mne
import numpy as np

from ..engine.maps import as_in_sample, filters_for
from ..engine.sample import Sample
from ..engine.survey import Survey
from ..engine.ties import zero_channels
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.head import Head
from .cap import ELECTRODES, Cap
from .choices import Choice
from .lead_field import head_of
from .recording import Recording


@dataclass(frozen=True, eq=False)
class Group:
    """The channels ``names`` of a ``recording``, and what steps share about them."""

    recording: Recording
    names: list[str]
    n_threads: int = 1
    keep: Choice = Choice()
    remove: Choice = Choice()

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

    def chosen_maps(self, usable: Bools, sample: Sample) -> tuple[Floats, Floats, Bools]:
        """Return the maps to keep or remove as columns, their filters, and which are kept."""
        is_eeg = self.cap.layout.form == ELECTRODES
        is_reference = np.zeros(len(usable), bool)
        if is_eeg and self.info["custom_ref_applied"] and not usable.all():
            is_reference = zero_channels(self.recording.source, self.rows)
        columns, is_kept = [], []
        for i, named in enumerate(self.keep.maps + self.remove.maps):
            values = np.array([named.get(name, np.nan) for name in self.names])
            values -= np.nansum(values[is_reference][:1])
            if np.nan_to_num(values[usable]).any():
                columns.append(as_in_sample(values[usable], sample, is_eeg))
                is_kept.append(i < len(self.keep.maps))
        maps, kept = np.reshape(columns, (-1, usable.sum())).T, np.array(is_kept, bool)
        return maps, filters_for(maps, kept, sample) if columns else maps.T, kept

    def head(self, usable: Bools, scale: Floats) -> tuple[Head, str]:
        """Return the head for ``usable`` channels that were divided by ``scale``, as `head_of`."""
        known, key = self.recording.memory.of_channels, ("head", *compress(self.names, usable))
        if key not in known:
            known[key] = head_of(self.cap, usable)
        head, placed_by = known[key]
        return head.scaled(scale), placed_by
