"""What users say about the noise, matched to the channels of their data."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.checks import checked_covariance
from .groups import name_list


def noise_cov_reader(
    cov: Any, info: mne.Info, groups: dict[str, list[str]], nave: float, is_mne: bool
) -> Callable[[Ints], Floats] | None:
    """Check ``cov``, and return a function that gives its part for some rows of ``info``."""
    if cov is None:
        return None
    if not isinstance(cov, mne.Covariance):
        if is_mne:
            raise TypeError(
                f"noise_cov must be an mne.Covariance, got {type(cov).__name__}. Make one "
                "with mne.compute_raw_covariance or mne.read_cov."
            )
        matrix = checked_covariance(cov, info["nchan"], "noise_cov")
        return lambda rows: matrix[np.ix_(rows, rows)]

    place = {name: row for row, name in enumerate(cov.ch_names) if name not in cov["bads"]}
    if missing := [name for names in groups.values() for name in names if name not in place]:
        raise ValueError(
            f"noise_cov lacks, or marks as bad, the channels {name_list(missing)}. Compute "
            "it with those channels, or leave them out with picks."
        )
    full = np.diag(cov.data) if cov["diag"] else cov.data

    def read(rows: Ints) -> Floats:
        index = [place[info.ch_names[row]] for row in rows]
        return checked_covariance(full[np.ix_(index, index)], len(rows), "noise_cov") / nave

    return read
