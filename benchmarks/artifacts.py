"""What each part of noise="artifacts" is worth, and what brain transients it costs."""

from pathlib import Path
from typing import Any

import numpy as np
from common import markdown_table, parser, publish, replaced
from protocols import (
    QUIET,
    SPOILT,
    Raw,
    alpha_pattern,
    mgwd,
    planted_erp,
    read_eeg,
    snr_gain,
    with_bursts,
    with_data,
)

from mne_mgwd import denoise
from mne_mgwd.core.arrays import Floats

#: For each row: what to replace in mne_mgwd.core, and the options to pass.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "**The whole method**": ({}, {}),
    "No recurring patterns": ({"rules.scale_tests._RECURS": np.inf}, {}),
    "Recurring patterns are not turned": ({"rules.scale_tests._TURN_STEPS": 0}, {}),
    "Their background is not lowered": ({"rules.scale_tests._TRUE_BACKGROUND": 1.0}, {}),
    "No search for the loudest direction": ({"rules.scale_tests._FREE_MARGIN": 1e12}, {}),
    "No margin on that search": ({"rules.scale_tests._FREE_MARGIN": 1.0}, {}),
    "Scales share no patterns": ({"rules.scale_tests._SHARED_LIMIT": 1e12}, {}),
    "No caution at the scales of rhythms": ({"rules.scale_tests._CAUTION": 1.0}, {}),
    "No test for tones": ({"rules.scale_tests.TONE": -np.inf}, {}),
    "Octaves down to 0.5 Hz": ({"wavelets.frames._SLOW_HZ": 0.5}, {}),
    "Drift is fitted by least squares": ({"wavelets.frames._DRIFT_STEPS": 1}, {}),
    "One shift": ({"sample.excerpts.THREE_SHIFTS": (0,)}, {}),
    '`wavelet="db8"`': ({}, {"wavelet": "db8"}),
    "`window=8`": ({}, {"window": 8}),
    "`pfa=1e-5`": ({}, {"pfa": 1e-5}),
    "`pfa=0.05`": ({}, {"pfa": 0.05}),
}
SIZES = (25, 50, 100, 200)


def transients(t: Floats) -> dict[str, Floats]:
    """Return brain events around time 0, each with a peak of 1."""

    def bump(centre: float, width: float) -> Floats:
        return np.exp(-0.5 * ((t - centre) / width) ** 2)

    events = {
        "Sleep spindle, 13 Hz, 1 s": bump(0, 0.25) * np.cos(26 * np.pi * t),
        "Alpha burst, 10 Hz, 2 s": bump(0, 0.5) * np.cos(20 * np.pi * t),
        "Theta burst, 6 Hz, 2 s": bump(0, 0.5) * np.cos(12 * np.pi * t),
        "Gamma burst, 40 Hz, 0.3 s": bump(0, 0.08) * np.cos(80 * np.pi * t),
        "Epileptic spike and wave": bump(0, 0.012) + 0.4 * bump(0.16, 0.06),
        "K-complex": bump(0, 0.12) - 0.6 * bump(0.45, 0.2),
    }
    return {name: wave / np.abs(wave).max() for name, wave in events.items()}


def share_kept(raw: Raw, event: str, microvolts: float, **options: Any) -> float:
    """Add an event every 10 s, and return the share of its amplitude that is left."""
    wave = transients(raw.times % 10 - 5)[event]
    added = 1e-6 * microvolts * np.outer(alpha_pattern(raw), wave)
    given = with_data(raw, raw.get_data() + added)
    clean = mgwd("artifacts", **options)(given)
    return np.sum((clean(given).get_data() - clean(raw).get_data()) * added) / np.sum(added**2)


def ablation(folder: Path, tiny: bool) -> str:
    """Return the table of variants."""
    most, seconds = (1, 20) if tiny else (None, 120)
    spoilt = [read_eeg(folder, name, seconds) for name in SPOILT[:most]]
    quiet = [read_eeg(folder, name, seconds) for name in QUIET[:most]]
    bursts, rows = [with_bursts(folder, raw) for raw in quiet], []
    for name, (replacements, options) in VARIANTS.items():
        with replaced(replacements):
            gain, kept, calm = np.transpose(
                [planted_erp(r, mgwd("artifacts", **options)) for r in spoilt]
            )
            gains = [
                snr_gain(raw.get_data(), given, denoise(given, noise="artifacts", **options))
                for raw, given in zip(quiet, bursts, strict=True)
            ]
            events = "Sleep spindle, 13 Hz, 1 s", "Gamma burst, 40 Hz, 0.3 s"
            left = [f"{share_kept(spoilt[0], event, 100, **options):.0%}" for event in events]
        cells = f"{gain.mean():+.2f}", f"{kept.mean():.3f}", f"{np.median(calm):.1%}"
        rows.append([name, *cells, f"{np.mean(gains):+.1f}", *left])
    header = ["Change", "ERP (dB)", "ERP kept", "Calm change", "Bursts (dB)", "Spindle", "Gamma"]
    return markdown_table(header, rows)


def costs(folder: Path, tiny: bool) -> str:
    """Return the table of brain transients."""
    raws = [read_eeg(folder, name, 20 if tiny else 120) for name in ("visual32", "p300_child_03")]
    rows = [
        [
            event,
            *(
                " / ".join(f"{round(100 * share_kept(r, event, size))}%" for r in raws)
                for size in SIZES
            ),
        ]
        for event in list(transients(np.zeros(1)))[: 1 if tiny else None]
    ]
    return markdown_table(["Event", *(f"{size} µV" for size in SIZES)], rows)


def main() -> None:
    """Print both tables."""
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "ablation-artifacts", ablation(args.recordings, args.tiny))
    publish(args.out_dir, "costs-transients", costs(args.recordings, args.tiny))


if __name__ == "__main__":
    main()
