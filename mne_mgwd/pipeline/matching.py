"""Whether a fit may be applied to other data."""

import mne
import numpy as np

from ..recording.groups import name_list, types_of
from ..recording.recording import Recording
from .fit import Fit, Origin


def check_matches(fit: Fit, recording: Recording, with_ties: bool) -> None:
    """Refuse data that ``fit`` does not describe; ``with_ties``, by their values too."""
    origin, groups = fit.origin, fit.groups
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
        info is not origin.info
        and fitted
        and _is_mixed_otherwise(origin, Origin.of(recording), fitted)
    ) or any(
        model.has_other_ties(recording.source, recording.rows(groups[name])[model.usable])
        for name, model in fit.models.items()
        if with_ties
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
    if (now.is_rereferenced, now.grade) != (origin.is_rereferenced, origin.grade):
        return True
    if fitted.intersection({*now.zeros} ^ {*origin.zeros}):
        return True
    names = sorted(fitted)
    old, new = (
        x.projector[np.ix_(*[mne.pick_channels(x.ch_names, names, ordered=True)] * 2)]
        for x in (origin, now)
    )
    return not np.allclose(old, new, atol=1e-5)
