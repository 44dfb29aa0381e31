"""All that one run decided, as plain data. Plots and files read this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..engine.note import Note
from ..kinds.protocol import Kind
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.head import ORIGINS
from .findings import Findings
from .provenance import kind_of


@dataclass(frozen=True, eq=False, repr=False)
class GroupLog:
    """The arrays behind one group's plots. Scales run from the finest. Old files lack some."""

    #: The channels that were denoised, and their types.
    channels: list[str]
    types: list[str]
    #: ``(n_channels, 3)``. In head coordinates; NaN where unknown.
    positions: Floats
    #: ``(n_channels,)``. Standard deviation of the noise.
    noise_level: Floats
    #: ``(n_channels, n_channels)``. Its correlation.
    noise_correlation: Floats
    #: ``(n_scales,)``. Power removed over that of the input, whitened and without steady lines.
    removed_power: Floats
    #: ``(3, n_scales, n_bins)``. Share rejected, and mean and peak of statistic over threshold.
    by_time: Floats
    by_epoch: Floats
    #: ``(n_scales, 100)``. The squared distances' percentiles over those of χ².
    distance_ratio: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: ``(n_scales, 100)``. What version 1 has instead: the χ² CDF at the percentiles.
    distance_cdf: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: ``(n_scales, n_channels)``. Standard deviation of the noise's coefficients.
    noise_by_scale: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: ``(n_channels,)``. The share of each channel's variance that was removed.
    removed_by_channel: Floats = field(default_factory=lambda: np.empty(0))
    #: ``(n_channels, n_bins)``. The power removed in each bin, over the channel's variance.
    removed_map: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: ``(n_spans, 2)``. Onset and duration of each repaired span, on the clock of annotations.
    repairs: Floats = field(default_factory=lambda: np.empty((0, 2)))
    #: ``(n_spans, n_channels)``. Their channels.
    repaired_channels: Bools = field(default_factory=lambda: np.empty((0, 0), bool))
    #: ``(n_spans,)``. For epochs, the time of each one's event on that clock; from version 4.
    repaired_events: Floats = field(default_factory=lambda: np.empty(0))
    #: ``(n_patterns, n_channels)``. The main patterns that were removed, in the data's units.
    patterns: Floats = field(default_factory=lambda: np.empty((0, 0)))
    #: ``(n_patterns,)``. The index of each in ``ORIGINS``, and its share of the variance.
    pattern_origins: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    pattern_shares: Floats = field(default_factory=lambda: np.empty(0))
    #: ``(n_patterns, ...)``. Its factor's power in equal bins, and per Hz at some frequencies.
    pattern_courses: Floats = field(default_factory=lambda: np.empty((0, 0)))
    pattern_freqs: Floats = field(default_factory=lambda: np.empty(0))
    pattern_spectra: Floats = field(default_factory=lambda: np.empty((0, 0)))


@dataclass(frozen=True, eq=False, repr=False)
class Timeline:
    """The extent of the data, and what marks it, in the bins of `GroupLog`."""

    #: "raw", "epochs" or "evoked".
    kind: str
    #: The sampling rate, and the time of the first sample.
    sfreq: float
    tmin: float
    n_epochs: int
    n_times: int
    #: The bins, of time or for epochs of epoch, that hold skipped samples.
    skipped: list[int] = field(default_factory=list)
    #: The bins that each description touches.
    annotations: dict[str, list[int]] = field(default_factory=dict)
    #: That of a Raw, by which spans are found again after cropping; None before version 3.
    first_time: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """One step."""

    #: What is written to ``info``.
    provenance: dict[str, Any]
    notes: list[Note]
    timeline: Timeline
    #: The `GroupLog` of each group that was denoised.
    groups: dict[str, GroupLog]
    #: The date of the recording, and the seconds from it to the start of the clock of annotations.
    #: Files leave it out, so that they give no date away.
    origin: tuple[datetime | None, float] = (None, 0.0)
    #: The place of each channel that was checked for being bad; NaN where unknown.
    layout: dict[str, list[float]] = field(default_factory=dict)
    #: That of the result, after the last step of a run.
    quality: Findings | None = None

    @property
    def kind(self) -> Kind:
        """The kind of noise that was removed."""
        return kind_of(self.provenance)

    def band_edges(self, n_scales: int) -> Floats:
        """Return the edges of a group's scales in Hz, from the top down."""
        edges = self.timeline.sfreq / 2.0 ** np.arange(1, n_scales + 2)
        if self.kind.has_approximation:
            edges[-1] = 0
        return edges

    @property
    def method(self) -> str:
        """The method used: "adaptive" or "paper"."""
        return str(self.provenance["method"])

    @property
    def rejected_fraction(self) -> dict[str, Floats]:
        """For each group, the share of coefficients rejected at each scale, finest first."""
        groups = self.provenance["groups"]
        return {name: np.array(group["rejected_fraction"]) for name, group in groups.items()}


#: A step, and the name of one of its groups.
Place = tuple[Record, str]
Names = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Pattern:
    """A spatial pattern that was removed. Pass it to ``keep`` or ``remove``.

    Attributes
    ----------
    label, step : str
        What it looks like, and the kind of noise that it went with.
    share : float
        Of the variance that this step was given; NaN for a fit.
    ch_names : list of str
        Its channels.
    map : ndarray
        Its value in each, to any scale.
    number : int | None
        Its place in ``log.patterns``, as ``plot_patterns`` shows it; None for a fit.
    """

    label: str
    step: str
    share: float
    ch_names: list[str] = field(repr=False)
    map: Floats = field(repr=False)
    number: int | None = None


def ranked_patterns(groups: Iterable[Place]) -> list[tuple[Pattern, Place, int]]:
    """Return the patterns of some groups, largest first, each with its group and its row there."""
    found = []
    for record, name in groups:
        kind, group = record.kind, record.groups[name]
        for i, share in enumerate(group.pattern_shares.tolist()):
            label, values = kind.pattern_label(ORIGINS[group.pattern_origins[i]]), group.patterns[i]
            pattern = Pattern(label, kind.name, share, list(group.channels), values.copy())
            found.append((pattern, (record, name), i))
    found.sort(key=lambda entry: -entry[0].share)
    return [(replace(pattern, number=n), place, i) for n, (pattern, place, i) in enumerate(found)]


def named_groups(records: Sequence[Record], by_scale: bool = False) -> dict[str, Place]:
    """Return the groups of all steps, under distinct names; ``by_scale``, those with scales."""
    kinds = [record.kind.name for record in records if record.groups]
    found = {}
    for number, record in enumerate(records, 1):
        kind = record.kind.name
        step = kind if kinds.count(kind) == 1 else f"{kind} {number}"
        for name, group in record.groups.items():
            if group.removed_power.size or not by_scale:
                found[f"{step}: {name}" if len(kinds) > 1 else name] = record, name
    return found
