"""Score MGWD on real artifacts and real electrode noise, beside ASR, ICA, SNS and SOUND."""

from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
import pywt
from common import markdown_table, parser, publish
from mne_denoise.asr import ASR
from mne_denoise.sns import SNS
from mne_denoise.sound import SOUND
from protocols import (
    DENSE,
    QUIET,
    SPOILT,
    Cleaner,
    Raw,
    mgwd,
    own_noise,
    planted_erp,
    read_eeg,
    snr_gain,
    with_bursts,
    with_data,
)
from scipy import stats

from mne_mgwd import denoise

#: ICA's components at most, and the excess kurtosis above which one is an artifact.
_COMPONENTS, _PEAKED = 20, 8


def ica(raw: Raw) -> Callable[[Raw], Raw]:
    """Fit Picard, and exclude its peaked components: at most half, the most peaked first."""
    spread = np.linalg.svd(raw.get_data(), compute_uv=False)
    count = min(int(np.sum(spread > 1e-5 * spread[0])), _COMPONENTS)
    found = mne.preprocessing.ICA(count, method="picard", max_iter=200, random_state=0)
    found.fit(raw.copy().filter(1, None), decim=2)
    peaks = stats.kurtosis(found.get_sources(raw).get_data().T)
    found.exclude = np.argsort(peaks)[::-1][: min(np.sum(peaks > _PEAKED), count // 2)].tolist()
    return lambda given: found.apply(given.copy())


def without_large_wavelets(raw: Raw) -> Raw:
    """Zero each channel's coif4 coefficients above the universal threshold of their scale."""
    level = int(np.ceil(np.log2(raw.info["sfreq"])))
    scales = pywt.wavedec(raw.get_data(), "coif4", level=level)
    for scale in scales:
        sigma = np.median(np.abs(scale), axis=1) / stats.norm.ppf(0.75)
        scale[np.abs(scale) > np.sqrt(2 * np.log(scale.shape[1])) * sigma[:, None]] = 0
    return with_data(raw, pywt.waverec(scales, "coif4")[:, : raw.n_times])


FOR_ARTIFACTS: dict[str, Cleaner] = {
    "MGWD": mgwd("artifacts"),
    "ASR": lambda raw: ASR(cutoff=20).fit(raw).transform,
    "ICA": ica,
    "Wavelet": lambda raw: without_large_wavelets,
}
FOR_SENSORS = {
    "MGWD": lambda raw: denoise(raw, noise="sensor"),
    "SNS": lambda raw: SNS(n_neighbors=12).fit_transform(raw.copy()),
    "SOUND": lambda raw: SOUND(reference="average", random_state=0).fit_transform(raw.copy()),
}


def table(columns: list[str], gains: dict[str, list[float]], kept: np.ndarray | None = None) -> str:
    """Tabulate gains and their mean, with each row's best in bold."""
    gains = gains | {"**Mean**": np.mean(list(gains.values()), axis=0).tolist()}
    rows = []
    for i, (name, values) in enumerate(gains.items()):
        is_best = np.equal(values, max(values)) & (len(values) > 1)
        cells = [
            f"**{x:+.1f}**" if b else f"{x:+.1f}" for x, b in zip(values, is_best, strict=True)
        ]
        if kept is not None:
            shares = kept[i] if i < len(kept) else kept.mean(axis=0)
            cells = [f"{cell} ({share:.0%})" for cell, share in zip(cells, shares, strict=True)]
        rows.append([name, *cells])
    return markdown_table(["Recording", *columns], rows)


def erp_table(raws: dict[str, Raw]) -> str:
    """Return the gain in a planted ERP's effect size, and its amplitude kept."""
    scores = np.array(
        [[planted_erp(r, fit) for fit in FOR_ARTIFACTS.values()] for r in raws.values()]
    )
    names = (f"{name} ({raw.info['nchan']})" for name, raw in raws.items())
    gains = dict(zip(names, scores[..., 0].tolist(), strict=True))
    changes = zip(FOR_ARTIFACTS, np.median(scores[..., 2], axis=0), strict=True)
    calm = ", ".join(f"{change:.1%} with {name}" for name, change in changes)
    found = table(list(FOR_ARTIFACTS), gains, scores[..., 1])
    return f"{found}\n\nIn the median recording, the calmer half of the seconds changes by {calm}."


def burst_table(folder: Path, raws: dict[str, Raw]) -> str:
    """Return the gain in SNR with bursts of real noise."""
    gains = {}
    for name, raw in raws.items():
        given = with_bursts(folder, raw)
        results = (fit(given)(given) for fit in FOR_ARTIFACTS.values())
        gains[name] = [snr_gain(raw.get_data(), given, result) for result in results]
    return table(list(FOR_ARTIFACTS), gains)


def steady_tables(folder: Path, raws: dict[str, Raw]) -> tuple[str, str]:
    """Return the gain in SNR with real noise in every channel, without and with a recording."""
    blind, informed = {}, {}
    for name, raw in raws.items():
        for kind, label in (("em", "electrode motion"), ("ma", "muscle")):
            given = with_data(raw, raw.get_data() + own_noise(folder, raw, kind))
            result = denoise(given, noise=with_data(raw, own_noise(folder, raw, kind, half=1)))
            informed[f"{name}, {label}"] = [snr_gain(raw.get_data(), given, result)]
            if name in DENSE:
                truth = raw.copy().set_eeg_reference().get_data()
                noise = own_noise(folder, with_data(raw, truth), kind)
                given = with_data(raw, truth + noise).set_eeg_reference()
                blind[f"{name}, {label}"] = [
                    snr_gain(truth, given, f(given)) for f in FOR_SENSORS.values()
                ]
    return table(list(FOR_SENSORS), blind), table(["MGWD"], informed)


def main() -> None:
    """Print the four tables."""
    args = parser(__doc__).parse_args()

    def read(names: tuple[str, ...], seconds: float, lowpass: float | None = 45) -> dict[str, Raw]:
        names, seconds = (["visual32"], 20) if args.tiny else (names, seconds)
        return {name: read_eeg(args.recordings, name, seconds, lowpass) for name in names}

    publish(args.out_dir, "real-erp", erp_table(read(SPOILT, 120)))
    publish(args.out_dir, "real-bursts", burst_table(args.recordings, read(QUIET, 120)))
    sensor, recorded = steady_tables(args.recordings, read((*DENSE, "ssvep8_exo_s1"), 60, None))
    publish(args.out_dir, "real-sensor", sensor)
    publish(args.out_dir, "real-recorded", recorded)


if __name__ == "__main__":
    main()
