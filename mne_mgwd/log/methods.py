"""A run in the words of a paper's methods section."""

from typing import Any

from ..recording.groups import name_list


def methods_paragraph(record: dict[str, Any]) -> str:
    """Describe a provenance ``record`` as the methods section of a paper would."""
    params = record["params"]
    groups = {name: group for name, group in record["groups"].items() if group["level"]}
    if not groups:
        return "No channel held data to denoise, and the recording was left unchanged."

    def across(key: str, form: str = "{}") -> str:
        low, high = (form.format(end(g[key] for g in groups.values())) for end in (min, max))
        return low if low == high else f"{low} to {high}"

    source = "multivariate goodness-of-fit wavelet denoising (MGWD; Naveed & Rehman, 2020)"
    if record["method"] == "paper":
        method, shifts = f"{source}, as published", ""
        estimate = "estimated from the finest scale by the minimum covariance determinant"
        decision = "for all channels at once"
        rest = "the others were kept"
    else:
        method, shifts = f"the adaptive extension of {source}", ", averaged over three shifts"
        estimate = "estimated from the quietest frequencies of the pass band by a factor model"
        decision = "along each principal spatial direction of each scale"
        rest = (
            "the others, and directions that held signal throughout, were shrunk by a local "
            "Wiener gain. Any steady spectral lines were kept by narrow filters"
        )
    n_channels = sum(len(g["channels"]) - len(g["unchanged"]) for g in groups.values())
    return (
        f"Broadband noise was removed from {n_channels} channel(s), in {len(groups)} group(s) "
        f"({name_list(list(groups))}), with {method}, using mne-mgwd "
        f"{record['package_version']}. The data were decomposed with the {params['wavelet']} "
        f"wavelet into {across('level')} scales{shifts}. The noise covariance was "
        f"{'supplied separately' if params['noise_cov'] else estimate}. Squared Mahalanobis "
        f"distances were tested against the noise distribution {decision}, with an "
        f"Anderson-Darling statistic in windows of up to {across('window')} coefficients and a "
        f"false-alarm probability of {params['pfa']:g}. Coefficients consistent with noise were "
        f"set to zero; {rest}. This removed {across('removed_variance', '{:.1%}')} of the "
        "variance of a group."
    )
