"""Score noise="auto" beside a lab's pipeline (PyPREP, interpolation, ICA with ICLabel) and ASR."""

from collections.abc import Callable
from functools import reduce
from itertools import cycle
from pathlib import Path

import mne
import numpy as np
from common import markdown_table, parser, publish
from mne_denoise.asr import ASR
from mne_icalabel.iclabel import iclabel_label_components
from ocular import blinking, eye_cases, eyes_left, locked_size
from protocols import (
    PEOPLE,
    PLACED,
    Cleaner,
    Raw,
    electrode_noise,
    mgwd,
    on_cap,
    planted_erp,
    read_eeg,
    with_data,
)
from pyprep import NoisyChannels
from scalp import patch_pattern

from mne_mgwd.numerics.arrays import Bools, Floats
from mne_mgwd.simulation import output_snr

_COMPONENTS = 30
#: ICLabel's classes that stay: brain and other.
_KEPT_CLASSES = (0, 6)
#: The recordings for bad channels, and their number of channels.
_BAD_CHANNEL_CASES = (
    ("motor64", 19),
    ("p300_64_session10", 19),
    ("visual32", 30),
    ("eyesclosed64", 64),
    ("p300_64_session10", 64),
)


def interpolated(raw: Raw, bads: list[str]) -> Raw:
    """Return a copy with ``bads`` interpolated."""
    raw = raw.copy()
    raw.info["bads"] = bads
    return raw.interpolate_bads() if bads else raw


def pyprep(raw: Raw) -> Callable[[Raw], Raw]:
    """Interpolate the channels that PyPREP finds."""
    search = NoisyChannels(raw.copy(), ransac=False, random_state=0)
    search.find_all_bads()
    return lambda given: interpolated(given, search.get_bads())


def asr(raw: Raw) -> Callable[[Raw], Raw]:
    """Calibrate ASR on the recording's own calm parts."""
    return ASR(cutoff=20).fit(raw).transform


def iclabel(raw: Raw) -> Callable[[Raw], Raw]:
    """Take the average reference, and exclude the components that ICLabel calls artifacts."""
    training = raw.copy().set_eeg_reference().filter(1, None)
    spread = np.linalg.svd(training.get_data(), compute_uv=False)
    ica = mne.preprocessing.ICA(
        min(int(np.sum(spread > 1e-5 * spread[0])), _COMPONENTS),
        method="picard",
        fit_params={"ortho": False, "extended": True},
        max_iter=200,
        random_state=0,
    ).fit(training, decim=2)
    classes = iclabel_label_components(training, ica, backend="onnx").argmax(axis=1)
    ica.exclude = [i for i, found in enumerate(classes) if found not in _KEPT_CLASSES]
    return lambda given: ica.apply(given.copy().set_eeg_reference())


def in_turn(*cleaners: Cleaner) -> Cleaner:
    """Return the cleaner that fits each of ``cleaners`` on the result of those before it."""

    def fit(raw: Raw) -> Callable[[Raw], Raw]:
        fitted: list[Callable[[Raw], Raw]] = []

        def clean(given: Raw) -> Raw:
            return reduce(lambda result, step: step(result), fitted, given)

        for cleaner in cleaners:
            fitted.append(cleaner(clean(raw)))
        return clean

    return fit


PIPELINES = {
    "Auto": mgwd("auto"),
    "Lab": in_turn(pyprep, iclabel),
    "ASR": asr,
    "Lab with ASR": in_turn(pyprep, asr, iclabel),
}
FOR_EYES = {"Auto": mgwd("auto"), "Eyes": mgwd("eyes"), "ICLabel": iclabel}


def summarised(scores: dict[str, Floats]) -> dict[str, Floats]:
    """Add the mean and the median of the rows."""
    values = list(scores.values())
    return scores | {"**Mean**": np.mean(values, axis=0), "**Median**": np.median(values, axis=0)}


def erp_table(folder: Path, raws: dict[str, Raw]) -> str:
    """With bad electrodes, return the gain in an ERP's effect size, and its amplitude kept."""
    scores = {}
    for name, raw in raws.items():
        noise = electrode_noise(folder, raw)
        found = [planted_erp(raw, fit, noise, on_average=True) for fit in PIPELINES.values()]
        scores[f"{name} ({raw.info['nchan']})"] = np.array(found)
    rows = []
    for name, found in summarised(scores).items():
        marks = ("**" * bool(gain == found[:, 0].max()) for gain in found[:, 0])
        cells = (f"{m}{x[0]:+.1f}{m} ({x[1]:.0%})" for m, x in zip(marks, found, strict=True))
        rows.append([name, *cells])
    return markdown_table(["Recording", *PIPELINES], rows)


def people_table(folder: Path, tiny: bool) -> str:
    """Return the median and the worst case over many people, with an ERP from a patch of cortex."""
    methods = {name: fit for name, fit in PIPELINES.items() if name != "ASR"}
    places, scores = cycle(("vertex", "frontal", "parietal", "central", "occipital")), []
    for name, place in zip(PEOPLE[: 1 if tiny else None], places, strict=False):
        raw = on_cap(read_eeg(folder, name, 20), 8) if tiny else read_eeg(folder, name, 120)
        options = {"on_average": True, "pattern": patch_pattern(raw, place)}
        scores.append([planted_erp(raw, fit, **options)[:2] for fit in methods.values()])
    gain, kept = np.transpose(scores, (2, 1, 0))
    error = np.abs(kept - 1)
    rows = [
        ["Gain in effect size (dB)", *(f"{np.median(x):+.1f} / {x.min():+.1f}" for x in gain)],
        ["Error in the amplitude", *(f"{np.median(x):.0%} / {x.max():.0%}" for x in error)],
        ["People with an error over 10%", *(str(np.sum(x > 0.1)) for x in error)],
    ]
    return markdown_table([f"Median / worst of {len(scores)}", *methods], rows)


def eye_table(folder: Path, tiny: bool) -> str:
    """Return what is left of planted blinks and looks, and of a frontal ERP."""
    scores = {
        name: np.transpose([eyes_left(case, fit) for fit in FOR_EYES.values()])
        for name, case in eye_cases(folder, tiny).items()
    }
    rows = []
    for name, found in summarised(scores).items():
        shares = zip(found, (".1%", ".1%", ".0%"), strict=True)
        rows.append([name, *(" / ".join(f"{x:{form}}" for x in row) for row, form in shares)])
    return markdown_table(["Recording, high-pass", "Blinks left", "Looks left", "ERP kept"], rows)


def real_blink_table(folder: Path, tiny: bool) -> str:
    """Return the average of real blinks, beside that of as many random moments."""
    (raw, peaks), rng = blinking(folder, 20 if tiny else 125), np.random.default_rng(0)
    rows = [[f"None ({len(peaks)} blinks)", *(f"{x:.1f}" for x in locked_size(raw, peaks)), "", ""]]
    second = int(raw.info["sfreq"])
    draws = rng.integers(second, raw.n_times - second, (200, len(peaks)))
    for name, fit in FOR_EYES.items():
        result = fit(raw)(raw)
        floor = np.median([locked_size(result, at) for at in draws], axis=0)
        rows.append([name, *(f"{x:.1f}" for x in (*locked_size(result, peaks), *floor))])
    return markdown_table(
        ["Cleaning", "Peak", "RMS", "Floor of the peak", "Floor of the RMS"], rows
    )


def with_faults(folder: Path, raw: Raw, start: int) -> tuple[Raw, Bools]:
    """Make a tenth of the channels noisy and one dead from sample ``start`` on, and mark them."""
    rng, noise = np.random.default_rng(0), electrode_noise(folder, raw)
    data, is_bad = raw.get_data() + noise, noise.any(axis=1)
    dead = rng.choice(np.flatnonzero(~is_bad))
    data[dead], is_bad[dead] = rng.normal(0, 2e-7, raw.n_times), True
    data[:, :start] = raw.get_data(stop=start)
    return with_data(raw, data), is_bad


def bad_channel_scores(folder: Path, raw: Raw, start: int) -> Floats:
    """Return four SNRs in the bad channels, and how many others each detector changes."""
    given, is_bad = with_faults(folder, raw, start)
    ours, peer, auto = (fit(given)(given) for fit in (mgwd("bad_channels"), pyprep, mgwd("auto")))
    told = interpolated(given, np.compress(is_bad, raw.ch_names).tolist())
    pairs = (raw, ours), (raw, peer), (raw, told), (mgwd("auto")(raw)(raw), auto)
    snrs = [output_snr(*(x.get_data()[is_bad, start:] for x in pair)).mean() for pair in pairs]
    changes = (np.abs(x.get_data() - given.get_data())[~is_bad] for x in (ours, peer))
    return np.array([*snrs, *(np.sum(change.max(axis=1) > 1e-9) for change in changes)])


def bad_channel_table(folder: Path, tiny: bool) -> str:
    """Return the SNR in channels that are bad throughout, or for the second half."""
    scores = {}
    for name, n_channels in _BAD_CHANNEL_CASES[: 1 if tiny else None]:
        raw = on_cap(read_eeg(folder, name, 20 if tiny else 120), n_channels)
        found = [bad_channel_scores(folder, raw, start) for start in (0, raw.n_times // 2)]
        scores[f"{name} ({n_channels})"] = np.transpose(found)
    rows = []
    for name, found in summarised(scores).items():
        snrs = (f"{whole:+.1f} / {half:+.1f}" for whole, half in found[:4])
        rows.append([name, *snrs, " / ".join(f"{n:.2g}" for n in found[4:, 0])])
    header = ["Recording", "Bad channels", "PyPREP", "Told", "Auto", "Others changed"]
    return markdown_table(header, rows)


def main() -> None:
    """Print the five tables."""
    args = parser(__doc__).parse_args()
    folder, tiny = args.recordings, args.tiny
    if tiny:
        raws = {"motor64": on_cap(read_eeg(folder, "motor64", 20), 8)}
    else:
        raws = {name: read_eeg(folder, name, 120) for name in PLACED}
    publish(args.out_dir, "lab-people", people_table(folder, tiny))
    publish(args.out_dir, "lab-erp-bad", erp_table(folder, raws))
    publish(args.out_dir, "lab-eyes", eye_table(folder, tiny))
    publish(args.out_dir, "lab-real-blinks", real_blink_table(folder, tiny))
    publish(args.out_dir, "lab-bad-channels", bad_channel_table(folder, tiny))


if __name__ == "__main__":
    main()
