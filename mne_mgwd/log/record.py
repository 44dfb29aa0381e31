"""All that one run decided, as plain data. Plots and files read this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.note import Note


@dataclass(frozen=True, eq=False, repr=False)
class GroupLog:
    """The arrays behind one group's plots. Scales run from the finest.

    Attributes
    ----------
    channels, types : list of str
        The channels that were denoised, and their types.
    positions : ndarray, shape (n_channels, 3)
        In head coordinates; NaN where unknown.
    noise_level : ndarray, shape (n_channels,)
        Standard deviation of the noise.
    noise_correlation : ndarray, shape (n_channels, n_channels)
        Its correlation.
    removed_power : ndarray, shape (n_scales,)
        Power of what was removed over that of the input, after whitening and without
        steady lines.
    by_time, by_epoch : ndarray, shape (3, n_scales, n_bins)
        Share rejected, and the mean and peak of the statistic over its threshold.
    distance_cdf : ndarray, shape (n_scales, 100)
        The χ² CDF at the distances' percentiles.
    """

    channels: list[str]
    types: list[str]
    positions: Floats
    noise_level: Floats
    noise_correlation: Floats
    removed_power: Floats
    by_time: Floats
    by_epoch: Floats
    distance_cdf: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Timeline:
    """The extent of the data, and what marks it, in the bins of `GroupLog`.

    Attributes
    ----------
    kind : str
        "raw", "epochs" or "evoked".
    sfreq, tmin : float
        The sampling rate, and the time of the first sample.
    n_epochs, n_times : int
        The extent.
    skipped : list of int
        The bins, of time or for epochs of epoch, that hold skipped samples.
    annotations : dict
        The bins that each description touches.
    """

    kind: str
    sfreq: float
    tmin: float
    n_epochs: int
    n_times: int
    skipped: list[int] = field(default_factory=list)
    annotations: dict[str, list[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """One run.

    Attributes
    ----------
    provenance : dict
        What is written to ``info``.
    notes : list of Note
        What the user should know.
    timeline : Timeline
        The extent of the data.
    groups : dict
        The `GroupLog` of each group that was denoised.
    """

    provenance: dict[str, Any]
    notes: list[Note]
    timeline: Timeline
    groups: dict[str, GroupLog]

    @property
    def method(self) -> str:
        """The method used: "adaptive" or "paper"."""
        return str(self.provenance["method"])

    @property
    def rejected_fraction(self) -> dict[str, Floats]:
        """For each group, the share of coefficients rejected at each scale, finest first."""
        groups = self.provenance["groups"]
        return {name: np.array(group["rejected_fraction"]) for name, group in groups.items()}
