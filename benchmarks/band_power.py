"""Measure what noise="auto" does to the power of each band, and where the filters belong."""

from pathlib import Path

import numpy as np
from common import markdown_table, parser, publish
from protocols import PEOPLE, Cleaner, Raw, mgwd, planted_erp, read_eeg

from mne_mgwd import denoise
from mne_mgwd.numerics.arrays import Floats

_BANDS = {"Delta": (1, 4), "Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, 30)}
#: People whose recordings were not band-passed at the source.
_UNFILTERED = (
    *(f"tehran_c{i:02}" for i in (1, 5, 9, 13, 17)),
    *(f"tbilisi_s{i:02}" for i in (1, 4, 9)),
    *("wadsworth_s003", "wadsworth_s026", "stuttgart_s1", "emotiv14_closed"),
)
Band = tuple[float | None, float | None]
_BAND = (0.5, 30)
#: That band, as the filter before denoising and the filter after it.
_ORDERS: dict[str, tuple[Band, Band]] = {
    "High-pass before, low-pass after": ((0.5, None), (None, 30)),
    "Both before": (_BAND, (None, None)),
    "Both after": ((None, None), _BAND),
}


def powers(raw: Raw) -> Floats:
    """Return each band's power and theta over beta, in dB, as a mean over channels."""
    spectrum = raw.compute_psd(n_fft=round(2 * raw.info["sfreq"]), fmax=30)
    bands = [spectrum.get_data(fmin=low, fmax=high).mean(axis=1) for low, high in _BANDS.values()]
    return 10 * np.log10([*bands, bands[1] / bands[3]]).mean(axis=1)


def power_table(folder: Path, tiny: bool) -> str:
    """Return the median change over people, and its range."""
    changes = []
    for name in PEOPLE[: 1 if tiny else None : 2]:
        raw = read_eeg(folder, name, 20 if tiny else 120)
        changes.append(powers(denoise(raw, noise="auto")) - powers(raw))
    cells = (
        f"{np.median(x):+.1f} ({x.min():+.1f} to {x.max():+.1f})" for x in np.transpose(changes)
    )
    return markdown_table(["", *_BANDS, "Theta / beta"], [["Change (dB)", *cells]])


def between(before: Band, after: Band, cleaner: Cleaner) -> Cleaner:
    """Return ``cleaner`` between two filters."""

    def fit(raw: Raw):
        clean = cleaner(raw.copy().filter(*before))
        return lambda given: clean(given.copy().filter(*before)).filter(*after)

    return fit


def order_scores(raw: Raw) -> list[tuple[float, float]]:
    """Return each order's gain and amplitude kept, beside the same filters without denoising."""
    # The ERP takes its size and pattern from the band. What lies outside comes back as noise.
    band = raw.copy().filter(*_BAND)
    outside = raw.get_data() - band.get_data()
    scores = []
    for filters in _ORDERS.values():
        ours, plain = (
            planted_erp(band, between(*filters, cleaner), outside)
            for cleaner in (mgwd("auto"), lambda raw: Raw.copy)
        )
        scores.append((ours.gain - plain.gain, ours.kept / plain.kept))
    return scores


def order_table(folder: Path, tiny: bool) -> str:
    """Return the median and the worst person for each order of the filters."""
    scores = [
        order_scores(read_eeg(folder, name, 20 if tiny else 120, lowpass=None, highpass=None))
        for name in _UNFILTERED[: 1 if tiny else None]
    ]
    gains, kept = np.transpose(scores)
    rows = [
        [
            order,
            f"{np.median(gain):+.1f} / {gain.min():+.1f}",
            f"{np.median(share):.0%} / {share.min():.0%}",
            "{:+.1f} ({:+.1f} to {:+.1f})".format(*np.percentile(gain - gains[0], [50, 0, 100])),
        ]
        for order, gain, share in zip(_ORDERS, gains, kept, strict=True)
    ]
    rows[0][-1] = ""
    header = ["Median / worst person", "Gain (dB)", "Amplitude kept", "Gain over the first (range)"]
    return markdown_table(header, rows)


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "band-power", power_table(args.recordings, args.tiny))
    publish(args.out_dir, "filter-order", order_table(args.recordings, args.tiny))
