"""Whether a fit may be applied to other data."""

import mne
import numpy as np

from ..recording.groups import name_list
from ..recording.recording import Recording
from .fit import Fit


def check_matches(fit: Fit, recording: Recording) -> None:
    """Refuse data that the models of ``fit`` do not describe."""
    info, remedy = recording.info, "Fit on data like these, or use mne_mgwd.denoise."
    fitted = {name for names in fit.groups.values() for name in names}
    # Other channels may come and go, but not those of a kind that was denoised.
    types = set(fit.info.get_channel_types(sorted(fitted)))
    new = [
        name
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
        if kind in types and name not in fit.info.ch_names and name not in info["bads"]
    ]
    problems = {
        "are missing": sorted(fitted.difference(info.ch_names)),
        "were not there": new,
        "are now bad": sorted(fitted.intersection(info["bads"]) - set(fit.info["bads"])),
    }
    for problem, names in problems.items():
        if names:
            raise ValueError(
                f"The channels differ from those given to fit: {name_list(names)} {problem}. "
                + remedy
            )
    if not np.isclose(info["sfreq"], fit.info["sfreq"], rtol=1e-6):
        raise ValueError(
            f"The sampling rate is {info['sfreq']:g} Hz, but was {fit.info['sfreq']:g} Hz "
            f"in fit. {remedy}"
        )
    if _constraints(info) != _constraints(fit.info):
        raise ValueError(
            "The active projectors or the EEG reference differ from those in fit, so the "
            "result would not keep them. Apply them before fit, or after transform."
        )
    if not 0.5 < recording.nave / fit.nave < 2:
        raise ValueError(
            f"These data average {recording.nave:g} trial(s) and those given to fit "
            f"{fit.nave:g} (nave), so their noise differs. {remedy}"
        )


def _constraints(info: mne.Info) -> tuple[set[str], bool]:
    active = {proj["desc"] for proj in info["projs"] if proj["active"]}
    return active, bool(info["custom_ref_applied"])
