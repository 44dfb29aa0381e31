"""Whether a fit may be applied to other data."""

from collections.abc import Mapping
from dataclasses import dataclass

import mne
import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.sample.ties import has_other_ties, zero_channels
from ..recording.groups import name_list, types_of
from ..recording.projectors import active_projector, bare_info
from ..recording.recording import Recording


@dataclass(frozen=True, eq=False)
class Origin:
    """The data of a fit, with nothing about their subject.

    Attributes
    ----------
    info : mne.Info
        The names, types and rate of their channels, and which were bad.
    zeros : set of str
        The EEG channels that re-referencing made zero.
    projector : ndarray
        Their active projectors, as a matrix.
    references : tuple
        Whether the EEG was re-referenced, and the grade of the MEG's compensation.
    nave : float
        The number of trials averaged into each of their samples.
    """

    info: mne.Info
    zeros: set[str]
    projector: Floats
    references: tuple[bool, int]
    nave: float

    @classmethod
    def of(cls, recording: Recording) -> "Origin":
        """Take what is needed from ``recording``."""
        info, zeros = recording.info, set()
        references = bool(info["custom_ref_applied"]), info.compensation_grade or 0
        if references[0] and (eeg := mne.pick_types(info, eeg=True)).size:
            zeros = {info.ch_names[row] for row in eeg[zero_channels(recording.source, eeg)]}
        return cls(bare_info(info), zeros, active_projector(info), references, recording.nave)


def check_matches(
    origin: Origin,
    groups: Mapping[str, list[str]],
    models: Mapping[str, Model],
    recording: Recording,
) -> None:
    """Refuse data that the ``models`` do not describe."""
    info, remedy = recording.info, "Fit on data like these, or use mne_mgwd.denoise."
    fitted = {name for names in groups.values() for name in names}
    # Other channels may come and go, but not those of a kind that was denoised.
    types = types_of(origin.info, fitted)
    new = [
        name
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
        if kind in types and name not in origin.info.ch_names and name not in info["bads"]
    ]
    problems = {
        "are missing": sorted(fitted.difference(info.ch_names)),
        "were not there": new,
        "are now bad": sorted(fitted.intersection(info["bads"]) - set(origin.info["bads"])),
    }
    for problem, names in problems.items():
        if names:
            raise ValueError(
                f"The channels differ from those given to fit: {name_list(names)} {problem}. "
                + remedy
            )
    if not np.isclose(info["sfreq"], origin.info["sfreq"], rtol=1e-6):
        raise ValueError(
            f"The sampling rate is {info['sfreq']:g} Hz, but was {origin.info['sfreq']:g} Hz "
            f"in fit. {remedy}"
        )
    # An array says nothing of its projectors, but its values still show them.
    if (
        info is not origin.info and _is_mixed_otherwise(origin, Origin.of(recording), fitted)
    ) or any(
        has_other_ties(
            recording.source,
            recording.rows(groups[name])[model.usable],
            model.scale,
            model.limits,
            model.data_cov,
        )
        for name, model in models.items()
    ):
        raise ValueError(
            "The active projectors, the compensation or the EEG reference differ from those in "
            "fit, so the result would not keep them. Apply them before fit, or after transform."
        )
    if not 0.5 < recording.nave / origin.nave < 2:
        raise ValueError(
            f"These data average {recording.nave:g} trial(s) and those given to fit "
            f"{origin.nave:g} (nave), so their noise differs. {remedy}"
        )


def _is_mixed_otherwise(origin: Origin, now: Origin, fitted: set[str]) -> bool:
    """Compare what was applied to the fitted channels. The names of projectors say nothing."""
    if now.references != origin.references or (now.zeros ^ origin.zeros) & fitted:
        return True
    names = sorted(fitted)
    old, new = (
        x.projector[np.ix_(*[mne.pick_channels(x.info.ch_names, names, ordered=True)] * 2)]
        for x in (origin, now)
    )
    return not np.allclose(old, new, atol=1e-5)
