"""A run in the words of a paper's methods section."""

from collections.abc import Sequence
from typing import Any

from ..core.note import counted
from ..recording.groups import name_list
from .provenance import noise_of
from .summary import bad_channels

_FATES = {
    "interpolated": "interpolated with MNE's interpolate_bads",
    "rebuilt": "replaced, while bad, by regression on the other channels",
    "marked": "left out of further analysis",
}
_EYES = (
    "Blinks and eye movements were removed from {}, as {} with sudden activity typical of the "
    "eyes. That activity was estimated in each frequency band by a spatial filter (a beamformer) "
    "and subtracted."
)
_REMOVED = {
    "white": "Broadband noise was",
    "recording": "Noise like that of a separate recording was",
    "sensor": "Sensor noise was",
    "artifacts": "Transient artifacts were",
}


def methods_paragraph(records: Sequence[dict[str, Any]]) -> str:
    """Describe the provenance ``records`` of one run as the methods section of a paper would."""
    steps = [text for record in records if (text := _step(record))]
    if not steps:
        return "No channel could be denoised, and the recording was left unchanged."
    method = "multivariate goodness-of-fit wavelet denoising (MGWD; Naveed & Rehman, 2020)"
    is_paper = records[0]["method"] == "paper"
    method = f"{method}, as published" if is_paper else f"an extension of {method}"
    order = f", in {len(steps)} steps" * (len(steps) > 1)
    order += " that it chose from the data" * (len(steps) > 1 and "auto" in records[0])
    version = records[0]["package_version"]
    return " ".join(
        [f"The data were denoised with {method}, using mne-mgwd {version}{order}.", *steps]
    )


def _step(record: dict[str, Any]) -> str:
    params, noise = record["params"], noise_of(record)
    if noise == "bad_channels":
        return _bad_channel_step(record)
    groups = {name: group for name, group in record["groups"].items() if group["rank"]}
    if not groups:
        return ""

    def across(key: str, form: str = "{}") -> str:
        low, high = (form.format(end(g[key] for g in groups.values())) for end in (min, max))
        return low if low == high else f"{low} to {high}"

    channels = counted(
        sum(len(g["channels"]) - len(g["unchanged"]) for g in groups.values()), "channel"
    )
    removed = f"This removed {across('removed_variance', '{:.1%}')} of the variance"
    if len(groups) > 1:
        channels += f" in {len(groups)} groups ({name_list(list(groups))})"
        removed += ", depending on the group"
    if noise == "eyes":
        patterns = counted(across("eye_sources"), "spatial pattern")
        return f"{_EYES.format(channels, patterns)} {removed}."
    if noise == "artifacts":
        steps = _artifact_steps(params, groups)
    else:
        steps = (
            _sensor_steps(params) if noise == "sensor" else _steady_steps(params, across("window"))
        )
    shifts = "" if record["method"] == "paper" else ", at three shifts in time"
    return (
        f"{_REMOVED[noise]} removed from {channels}. The data were decomposed with the "
        f"{params['wavelet']} wavelet into {across('level')} scales{shifts}. {steps} {removed}."
    )


def _bad_channel_step(record: dict[str, Any]) -> str:
    if not any("bad_channels" in group for group in record["groups"].values()):
        return ""
    text, found = (
        "Channels that were dead, or that the others failed to predict for long, counted as bad",
        bad_channels(record),
    )
    fates = [
        f"{', '.join(names)}: {fate}"
        for action, fate in _FATES.items()
        if (names := [name for name, verdict in found.items() if verdict["action"] == action])
    ]
    return f"{text} ({'; '.join(fates) or 'none was found'})."


def _steady_steps(params: dict[str, Any], window: str) -> str:
    if params["method"] == "paper":
        estimate = "estimated from the finest scale by the minimum covariance determinant"
        decision = "for all channels at once"
        rest = "the others were kept"
    else:
        estimate = "estimated from the quietest frequencies of the pass band by a factor model"
        decision = "along each principal spatial direction of each scale"
        rest = (
            "the others, and directions that held signal throughout, were shrunk by a local "
            "Wiener gain. Any steady spectral lines were kept by narrow filters"
        )
    if params["noise_cov"]:
        estimate = "supplied separately"
    elif params.get("noise") == "recording":
        estimate = "estimated at each scale from that recording"
        rest = rest.replace("kept by narrow filters", "kept, or removed if that recording had them")
    return (
        f"The noise covariance was {estimate}. "
        f"Squared Mahalanobis distances were tested against the noise distribution {decision}, "
        f"with an Anderson-Darling statistic in windows of up to {window} coefficients and a "
        f"false-alarm probability of {params['pfa']:g}. Coefficients consistent with noise were "
        f"set to zero; {rest}."
    )


def _artifact_steps(params: dict[str, Any], groups: dict[str, Any]) -> str:
    spared = [name for name, group in groups.items() if group.get("spares_brain")]
    brain = "Large brain transients, such as spikes and K-complexes, were not told from artifacts."
    if spared:
        where = f" in {name_list(spared)}" * (len(spared) < len(groups))
        brain = f"Patterns that fitted a dipole inside the brain were kept{where}."
    return (
        "At each scale, the covariance of the calm background was estimated robustly. In short "
        "overlapping windows, the squared Mahalanobis distances along single spatial directions "
        f"were tested against it, with a false-alarm probability of {params['pfa']:g} and "
        "stricter limits at the scales of brain rhythms. Where a window was far too loud, the "
        f"excess was removed along those directions only. {brain}"
    )


def _sensor_steps(params: dict[str, Any]) -> str:
    return (
        "At each scale, factor analysis split the covariance into shared signal and each channel's "
        "own noise, whose level was followed through time. The noise was removed by a Wiener "
        "filter, which was withheld where more channels were loud at once than independent noise "
        f"explains (false-alarm probability {params['pfa']:g}). Brain activity that only one "
        "channel sees is removed by this too."
    )
