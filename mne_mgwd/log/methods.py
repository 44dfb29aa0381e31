"""A run in the words of a paper's methods section."""

from typing import Any

from ..recording.groups import name_list
from .provenance import noise_of

_REMOVED = {
    "white": "Broadband noise was",
    "recording": "Noise like that of a separate recording was",
    "sensor": "Sensor noise was",
    "artifacts": "Transient artifacts were",
}


def methods_paragraph(record: dict[str, Any]) -> str:
    """Describe a provenance ``record`` as the methods section of a paper would."""
    params = record["params"]
    groups = {name: group for name, group in record["groups"].items() if group["level"]}
    if not groups:
        return "No channel could be denoised, and the recording was left unchanged."

    def across(key: str, form: str = "{}") -> str:
        low, high = (form.format(end(g[key] for g in groups.values())) for end in (min, max))
        return low if low == high else f"{low} to {high}"

    method = "multivariate goodness-of-fit wavelet denoising (MGWD; Naveed & Rehman, 2020)"
    is_paper, noise = record["method"] == "paper", noise_of(record)
    method = f"{method}, as published" if is_paper else f"the adaptive extension of {method}"
    n_channels = sum(len(g["channels"]) - len(g["unchanged"]) for g in groups.values())
    own_steps = {"artifacts": _artifact_steps, "sensor": _sensor_steps}.get(noise)
    steps = own_steps(params) if own_steps else _steady_steps(params, across("window"))
    return (
        f"{_REMOVED[noise]} removed from {n_channels} channel(s), in {len(groups)} group(s) "
        f"({name_list(list(groups))}), with {method}, using mne-mgwd "
        f"{record['package_version']}. The data were decomposed with the {params['wavelet']} "
        f"wavelet into {across('level')} scales{'' if is_paper else ', averaged over three shifts'}"
        f". {steps} This removed {across('removed_variance', '{:.1%}')} of the variance of a group."
    )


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


def _artifact_steps(params: dict[str, Any]) -> str:
    return (
        "At each scale, the covariance of the calm background was estimated robustly. In short "
        "overlapping windows, the squared Mahalanobis distances along single spatial directions "
        f"were tested against it, with a false-alarm probability of {params['pfa']:g} and "
        "stricter limits at the scales of brain rhythms. Where a window was far too loud, the "
        "excess was removed along those directions only. Large brain transients (epileptic "
        "spikes, K-complexes, TMS responses) are removed by this too, and a repaired span is an "
        "estimate."
    )


def _sensor_steps(params: dict[str, Any]) -> str:
    return (
        "At each scale, factor analysis split the covariance into shared signal and each channel's "
        "own noise, whose level was followed through time. The noise was removed by a Wiener "
        "filter, which was withheld where more channels were loud at once than independent noise "
        f"explains (false-alarm probability {params['pfa']:g}). Brain activity that only one "
        "channel sees is removed by this too."
    )
