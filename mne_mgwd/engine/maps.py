"""Split off the activity that has given maps, with the least of all else."""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..numerics.covariance import regression
from .sample import Sample
from .ties import TIED

#: Without this share of each channel's variance, a filter would cancel a map that is a little off.
_RIDGE = 0.05
#: The share of the channels that a map must name. It is continued over the rest.
_NAMED = 0.75


def as_in_sample(values: Floats, sample: Sample, is_referenced: bool) -> Floats:
    """Return a map, with NaN where it is unknown, in the units and the reference of ``sample``."""
    if (is_known := np.isfinite(values)).mean() < _NAMED:
        raise ValueError(
            f"A map in keep or remove names only {is_known.sum()} of the {len(values)} channels "
            "that are denoised together. Take it from data with these channels, or pick its own."
        )
    cov = sample.cov + _RIDGE * np.eye(len(values))
    found, common = values / sample.scale, 1 / sample.scale
    # On the average reference a map has lost its common part. The data tell the likeliest.
    if is_referenced and abs(np.nansum(values)) < TIED * np.nansum(np.abs(values)):
        weights = np.linalg.solve(cov[np.ix_(is_known, is_known)], common[is_known])
        found = found - common * (weights @ found[is_known]) / (weights @ common[is_known])
    found[~is_known] = regression(cov, ~is_known, is_known) @ np.nan_to_num(found)
    outside = np.eye(len(values)) - sample.projector
    if is_referenced and np.linalg.norm(tied := outside @ common) > TIED * np.linalg.norm(common):
        found = found - common * (tied @ outside @ found) / (tied @ tied)
    found = sample.projector @ found
    if np.linalg.norm(found) < TIED * np.linalg.norm((values / sample.scale)[is_known]):
        raise ValueError(
            "A map in keep or remove is empty under the data's reference and projectors, so no "
            "activity has it. Leave it out."
        )
    return found / np.linalg.norm(found)


def filters_for(maps: Floats, is_kept: Bools, sample: Sample) -> Floats:
    """Return the rows that pass one column of ``maps`` each, and the least of the sample."""
    weighted = np.linalg.solve(sample.cov + _RIDGE * np.eye(len(maps)), maps)
    filters = np.linalg.pinv(maps.T @ weighted, 1e-4, hermitian=True) @ weighted.T
    if np.abs((filters @ maps)[np.ix_(is_kept, ~is_kept)]).max(initial=0) > TIED:
        raise ValueError("keep and remove hold the same map. Leave it out of one of them.")
    if np.linalg.matrix_rank(maps, TIED) >= sample.rank:
        raise ValueError(
            f"keep and remove have as many maps as a group has independent channels "
            f"({sample.rank}), which leaves nothing. Pass fewer, or denoise the channels together."
        )
    return filters
