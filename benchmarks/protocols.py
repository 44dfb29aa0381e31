"""Ways to score a cleaner on real noise, where the truth is only partly known."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from common import read_recording
from scipy import signal, stats

from mne_mgwd import MGWD
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.simulation import output_snr

Raw = mne.io.BaseRaw
#: Learns from a recording, and returns the function that cleans one.
Cleaner = Callable[[Raw], Callable[[Raw], Raw]]

SPOILT = (
    *("visual32", "motor64", "p300_4", "eog22_oset", "chew_blink16_dry", "ssvep20_dry"),
    *("n170_muse_s1", "p300_child_03", "p300_child_08", "p300_gtec_s2", "ssvep8_exo_s1"),
    "p300_64_session10",
)
QUIET = ("eyesclosed64", "p300_64_session10", "p300_gtec_s2", "ssvep8_exo_s1")
DENSE = ("visual32", "eyesclosed64", "p300_64_session10")
PLACED = ("visual32", "motor64", "p300_64_session10", "ssvep20_dry", "eog22_oset")
PEOPLE = (
    *(f"tehran_c{i:02}" for i in range(1, 24, 2)),
    *(f"santafe_s{i:02}" for i in range(2, 11, 2)),
    *(f"kyiv_s{i:02}" for i in (1, 3, 7, 13, 15)),
    *("wadsworth_s003", "wadsworth_s026", "stuttgart_s1", "emotiv14_closed"),
    *("visual32", "eog22_oset"),
)
#: Parts of the 64-channel cap, by their number of channels.
CAPS = {
    19: (
        *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8"),
        *("P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
    ),
    8: ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
    3: ("F3", "C4", "Pz"),
}


def mgwd(noise: str, **options: object) -> Cleaner:
    """Return this package as a cleaner."""
    return lambda raw: MGWD(noise=noise, **options).fit(raw).transform


def read_eeg(
    folder: Path, name: str, seconds: float, lowpass: float | None = 45, highpass: float = 0.5
) -> Raw:
    """Return the start of a recording's live EEG, filtered, and at 300 Hz or less."""
    raw = read_recording(folder, name).pick("eeg")
    raw.crop(tmax=min(seconds, raw.times[-1])).filter(highpass, lowpass)
    if raw.info["sfreq"] > 300:
        raw.resample(250)
    live = [ch for ch, row in zip(raw.ch_names, raw.get_data(), strict=True) if row.std() > 1e-9]
    return raw.pick(live).set_annotations(None)


def with_data(raw: Raw, data: Floats) -> Raw:
    """Return other data on the same channels."""
    return mne.io.RawArray(np.array(data), raw.info)


def on_cap(raw: Raw, n_channels: int) -> Raw:
    """Return a copy with the channels of that cap, or with all if there is none."""
    return raw.copy().pick(list(CAPS.get(n_channels, raw.ch_names)))


def share_kept(clean: Callable[[Raw], Raw], raw: Raw, added: Floats) -> float:
    """Return what ``added`` adds to the result, as a share of its amplitude."""
    change = clean(with_data(raw, raw.get_data() + added)).get_data() - clean(raw).get_data()
    return float(np.sum(change * added) / np.sum(added**2))


def snr_gain(truth: Floats, before: Raw, after: Raw) -> float:
    """Return the rise of the mean SNR over channels, in dB."""
    return float(
        np.mean(output_snr(truth, after.get_data()) - output_snr(truth, before.get_data()))
    )


def alpha_pattern(raw: Raw) -> Floats:
    """Return how the recording's own calm alpha spreads from its best connected channel."""
    alpha = raw.copy().filter(6, 13).get_data()
    peak = (np.abs(alpha).T / np.median(np.abs(alpha), axis=1)).max(axis=1)
    cov = np.cov(alpha[:, peak < np.percentile(peak, 70)])
    hub = np.argmax((cov**2 / np.outer(cov.diagonal(), cov.diagonal())).sum(axis=0))
    return cov[hub] / np.abs(cov[hub]).max()


class ErpScore(NamedTuple):
    """The gain in effect size (dB), the amplitude kept, and the change to calm seconds."""

    gain: float
    kept: float
    calm_change: float


def planted_erp(
    raw: Raw,
    cleaner: Cleaner,
    noise: Floats | float = 0.0,
    on_average: bool = False,
    pattern: Floats | None = None,
) -> ErpScore:
    """Add a known ERP about every 1.1 s, among the recording's own artifacts and any ``noise``.

    The cleaner gets the recording's reference, also if the score is taken ``on_average``.
    """
    bare, sfreq = raw.get_data(), raw.info["sfreq"]
    pattern = alpha_pattern(raw) if pattern is None else pattern
    second, window, delay = int(sfreq), int(0.2 * sfreq), int(0.3 * sfreq)
    grid = np.arange(int(3 * sfreq), raw.n_times - int(4 * sfreq), int(0.1 * sfreq))
    onsets = grid[::11] + np.random.default_rng(0).integers(sfreq // 4, size=grid[::11].size)
    lags = np.arange(int(0.8 * sfreq)) / sfreq
    p3, n1 = (np.exp(-(((lags - t) / sd) ** 2) / 2) for t, sd in ((0.4, 0.07), (0.17, 0.025)))
    train = np.convolve(np.bincount(onsets, minlength=raw.n_times), p3 - 0.6 * n1)[: raw.n_times]
    height = np.median(stats.median_abs_deviation(bare, axis=1, scale="normal")) / 2
    erp = height * np.outer(pattern, train)

    bare += noise
    clean = cleaner(with_data(raw, bare + erp))
    cleaned, with_erp = (clean(with_data(raw, x)).get_data() for x in (bare, bare + erp))
    if on_average:
        signals = bare, cleaned, with_erp, erp, pattern
        bare, cleaned, with_erp, erp, pattern = (x - x.mean(axis=0) for x in signals)

    def p3_sizes(x: Floats, at: np.ndarray) -> Floats:
        means = np.lib.stride_tricks.sliding_window_view(x, window, axis=1)
        return means[:, at + delay].mean(axis=2) - means[:, at - window].mean(axis=2)

    def by_second(x: Floats) -> Floats:
        return x[:, : raw.n_times // second * second].reshape(len(x), -1, second)

    left, planted = (np.mean(pattern @ p3_sizes(x, onsets)) for x in (with_erp - cleaned, erp))
    scatter = p3_sizes(cleaned, grid).std(axis=1) / p3_sizes(bare, grid).std(axis=1)
    power = by_second(bare).var(axis=2)
    worst = (power.T / np.median(power, axis=1)).max(axis=1)
    change, calm = (by_second(x)[:, worst <= np.median(worst)] for x in (cleaned - bare, bare))
    gain = 20 * np.mean(np.log10(max(left / planted, 1e-3) / scatter))
    return ErpScore(gain, left / planted, np.linalg.norm(change) / np.linalg.norm(calm))


@cache
def noise_record(folder: Path, kind: str, sfreq: float, half: int = 0) -> Floats:
    """Return half of the real electrode ("em") or muscle ("ma") noise, as one long row."""
    raw = read_recording(folder, f"noise_nstdb_{kind}").resample(sfreq)
    data = raw.filter(0.5, None, picks="all", method="iir").get_data()
    return np.concatenate(np.array_split(data, 2, axis=1)[half])


def with_bursts(folder: Path, raw: Raw) -> Raw:
    """Add bursts of real noise, each around one channel, to about a fifth of the time."""
    data, sfreq, rng = raw.get_data(), raw.info["sfreq"], np.random.default_rng(0)
    records = [noise_record(folder, kind, sfreq) for kind in ("em", "ma")]
    spread, usual = np.maximum(np.corrcoef(data), 0) ** 8, np.median(data.std(axis=1))
    for _ in range(int(raw.times[-1] / 5)):
        length, record = int(sfreq * rng.uniform(0.3, 1.7)), records[rng.integers(2)]
        target, source = (rng.integers(n - length) for n in (raw.n_times, len(record)))
        burst = signal.windows.tukey(length) * record[source:][:length]
        burst *= usual * rng.uniform(4, 20) / burst.std()
        data[:, target:][:, :length] += spread[rng.integers(len(data))][:, None] * burst
    return with_data(raw, data).filter(None, 45)


def own_noise(folder: Path, raw: Raw, kind: str, half: int = 0) -> Floats:
    """Return another stretch of real noise for each channel, 5 dB below it."""
    record, sizes = noise_record(folder, kind, raw.info["sfreq"], half), raw.get_data().std(axis=1)
    starts = np.linspace(0, len(record) - raw.n_times, len(sizes)).astype(int)
    noise = record[starts[:, None] + np.arange(raw.n_times)]
    return noise * (10 ** (-5 / 20) * sizes / noise.std(axis=1))[:, None]


def electrode_noise(folder: Path, raw: Raw) -> Floats:
    """Return real noise for a tenth of the channels, 3 to 15 times the usual size; else zeros."""
    rng, sizes = np.random.default_rng(0), raw.get_data().std(axis=1)
    kinds = np.array([own_noise(folder, raw, kind) for kind in ("em", "ma")])
    bad = rng.permutation(len(sizes))[: round(len(sizes) / 10)]
    rows = mne.filter.filter_data(kinds[np.arange(len(bad)) % 2, bad], raw.info["sfreq"], None, 45)
    noise = np.zeros(kinds.shape[1:])
    noise[bad] = (
        rows * (np.median(sizes) * rng.uniform(3, 15, len(bad)) / rows.std(axis=1))[:, None]
    )
    return noise
