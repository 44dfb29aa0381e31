"""What each part of noise="artifacts" and "eyes" is worth, and what brain transients they cost."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from common import as_raw, markdown_table, parser, publish, replaced
from ocular import blinking, eye_cases, eyes_left, locked_size
from protocols import (
    PLACED,
    QUIET,
    SPOILT,
    Raw,
    alpha_pattern,
    mgwd,
    on_cap,
    planted_erp,
    read_eeg,
    share_kept,
    snr_gain,
    with_bursts,
    with_data,
)
from scalp import PLACES, p3_pattern, patch_pattern, unit_peak

from mne_mgwd import denoise
from mne_mgwd.kinds.artifacts.pursuit import pursue
from mne_mgwd.numerics.arrays import Floats


def _pursue_without_beta(scale: Any, test: Any, head: Any, beta: Any, shared: Any) -> Any:
    return pursue(scale, test, head, beta._replace(z=np.zeros_like(beta.z)), shared)


_NO_AXIS_LEVEL = {"kinds.artifacts.rule.OWN_LEVEL": np.inf}
_NO_SURVEY_LEVEL = {"engine.survey.follow_level": lambda *_: None}
#: For each row: what to replace in mne_mgwd, and the options to pass.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "**The whole method**": ({}, {}),
    "No recurring patterns": ({"kinds.artifacts.scale_tests._RECURS": np.inf}, {}),
    "Recurring patterns are not turned": ({"kinds.artifacts.scale_tests._TURN_STEPS": 0}, {}),
    "Their background is not lowered": ({"kinds.artifacts.scale_tests._TRUE_BACKGROUND": 1.0}, {}),
    "No search for the loudest direction": ({"kinds.artifacts.scale_tests._FREE_MARGIN": 1e12}, {}),
    "No margin on that search": ({"kinds.artifacts.scale_tests._FREE_MARGIN": 1.0}, {}),
    "Scales share no patterns": ({"kinds.artifacts.scale_tests._SHARED_LIMIT": 1e12}, {}),
    "No caution at the scales of rhythms": ({"kinds.artifacts.scale_tests._CAUTION": 1.0}, {}),
    "No test for tones": ({"kinds.artifacts.scale_tests.TONE": -np.inf}, {}),
    "The brain's patterns are not spared": ({"numerics.head.Head.knows_brain": False}, {}),
    "They may be recurring patterns": ({"kinds.artifacts.scale_tests._LOUD_FRAME": np.inf}, {}),
    "No broadband check on them": ({"kinds.artifacts.rule.pursue": _pursue_without_beta}, {}),
    "No level for each axis": (_NO_AXIS_LEVEL, {}),
    "No level from the survey": (_NO_SURVEY_LEVEL, {}),
    "Neither level": (_NO_AXIS_LEVEL | _NO_SURVEY_LEVEL, {}),
    "Octaves down to 0.5 Hz": ({"numerics.frames._SLOW_HZ": 0.5}, {}),
    "Drift is fitted by least squares": ({"numerics.drift._REWEIGHTINGS": 0}, {}),
    "One shift": ({"engine.sample.THREE_SHIFTS": (0,)}, {}),
    '`wavelet="db8"`': ({}, {"wavelet": "db8"}),
    "`window=8`": ({}, {"window": 8}),
    "`pfa=1e-5`": ({}, {"pfa": 1e-5}),
    "`pfa=0.05`": ({}, {"pfa": 0.05}),
}
SIZES = (25, 50, 100, 200)
KINDS = ("artifacts", "auto")
#: The columns of the table of patterns: the recording, its channels, whether they keep
#: their names and positions, and the event.
PATTERN_COLUMNS = (
    ("visual32", 30, True, "P3"),
    ("p300_64_session10", 64, True, "P3"),
    ("visual32", 30, True, "K-complex"),
    ("p300_64_session10", 64, True, "K-complex"),
    ("p300_64_session10", 19, True, "K-complex"),
    ("p300_64_session10", 19, False, "K-complex"),
    ("p300_64_session10", 3, True, "K-complex"),
)
PATTERN_SIZES = {"P3": 60, "K-complex": 150}


EYE_VARIANTS: dict[str, dict[str, Any]] = {
    "**The whole method**": {},
    "One turn": {"kinds.eyes.sources._TURNS": 1},
    "Two sources at most": {"kinds.eyes.sources._MOST_SOURCES": 2},
    "Moments of head movement count too": {"kinds.eyes.sources._ALONE": (-1.0, 0.0)},
    "Sources need not be sudden": {"kinds.eyes.sources._SUDDEN": (-1.0, 0.0)},
    "All sources go throughout": {"kinds.eyes.rule._STRONG": 1e-6},
    "All go only while loud": {"kinds.eyes.rule._STRONG": 1e12},
}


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
        "P3": bump(0, 0.08),
        "K-complex": bump(0, 0.12) - 0.6 * bump(0.45, 0.2),
    }
    return {name: wave / np.abs(wave).max() for name, wave in events.items()}


def event_kept(
    raw: Raw, pattern: Floats, event: str, microvolts: float, noise: str, **options: Any
) -> float:
    """Add an event every 10 s, and return the share of its amplitude that is left."""
    added = 1e-6 * microvolts * np.outer(pattern, transients(raw.times % 10 - 5)[event])
    return share_kept(mgwd(noise, **options)(with_data(raw, raw.get_data() + added)), raw, added)


def kept_by_each(raw: Raw, pattern: Floats, event: str, microvolts: float) -> str:
    """Return that share for each of the `KINDS`."""
    shares = (event_kept(raw, pattern, event, microvolts, noise) for noise in KINDS)
    return " / ".join(f"{round(100 * share)}%" for share in shares)


def louder_change(raw: Raw, **options: Any) -> float:
    """Make the last third louder, and return by how much it is changed."""
    data, start = raw.get_data(), 2 * raw.n_times // 3
    data[:, start:] *= 2
    data[::4, start:] *= 2
    result = denoise(with_data(raw, data), noise="artifacts", **options).get_data(start=start)
    return float(np.linalg.norm(result - data[:, start:]) / np.linalg.norm(data[:, start:]))


def ablation(folder: Path, tiny: bool) -> str:
    """Return the table of variants."""
    most, seconds = (1, 20) if tiny else (None, 120)
    spoilt = [read_eeg(folder, name, seconds) for name in SPOILT[:most]]
    quiet = [read_eeg(folder, name, seconds) for name in QUIET[:most]]
    bursts, rows = [with_bursts(folder, raw) for raw in quiet], []
    host, pattern = spoilt[0], alpha_pattern(spoilt[0])
    # Without positions, only their course can save the rhythms.
    unplaced = as_raw(host.get_data(), host.info["sfreq"])
    events = (
        (unplaced, pattern, "Sleep spindle, 13 Hz, 1 s", 100),
        (unplaced, pattern, "Gamma burst, 40 Hz, 0.3 s", 100),
        (host, pattern, "K-complex", 200),
    )
    for name, (replacements, options) in VARIANTS.items():
        with replaced(replacements):
            gain, kept, calm = np.transpose(
                [planted_erp(r, mgwd("artifacts", **options)) for r in spoilt]
            )
            gains = [
                snr_gain(raw.get_data(), given, denoise(given, noise="artifacts", **options))
                for raw, given in zip(quiet, bursts, strict=True)
            ]
            left = [event_kept(*event, "artifacts", **options) for event in events]
            left.append(np.mean([louder_change(raw, **options) for raw in quiet]))
        cells = f"{gain.mean():+.2f}", f"{kept.mean():.3f}", f"{np.median(calm):.1%}"
        rows.append([name, *cells, f"{np.mean(gains):+.1f}", *(f"{x:.0%}" for x in left)])
    header = ["Change", "ERP (dB)", "ERP kept", "Calm change", "Bursts (dB)"]
    return markdown_table([*header, "Spindle", "Gamma", "K-complex", "Louder part"], rows)


def eye_ablation(folder: Path, tiny: bool) -> str:
    """Return the table of variants of noise="eyes"."""
    most, seconds = (1, 20) if tiny else (None, 120)
    raws = [read_eeg(folder, name, seconds) for name in PLACED[:most]]
    cases, (real, peaks), rows = eye_cases(folder, tiny).values(), blinking(folder, seconds + 5), []
    for name, replacements in EYE_VARIANTS.items():
        with replaced(replacements):
            blinks, looks, frontal = np.transpose([eyes_left(c, mgwd("eyes")) for c in cases])
            gain, kept, _ = np.mean(
                [planted_erp(raw, mgwd("eyes"), on_average=True) for raw in raws], axis=0
            )
            size = locked_size(denoise(real, noise="eyes"), peaks)[1]
        left = (f"{np.median(x):.1%} ({x.max():.1%})" for x in (blinks, looks))
        spared = f"{np.median(frontal):.0%} ({frontal.min():.0%})"
        rows.append([name, *left, spared, f"{size:.1f}", f"{gain:+.2f}", f"{kept:.3f}"])
    header = ["Change", "Blinks left", "Looks left", "Frontal ERP kept", "Real blinks (µV)"]
    return markdown_table([*header, "ERP (dB)", "ERP kept"], rows)


def event_costs(folder: Path, tiny: bool) -> str:
    """Return the table of brain transients by their size."""
    raws = [read_eeg(folder, name, 20 if tiny else 120) for name in ("visual32", "p300_child_03")]
    rows = [
        [
            event,
            str(raw.info["nchan"]),
            *(kept_by_each(raw, alpha_pattern(raw), event, size) for size in SIZES),
        ]
        for event in list(transients(np.zeros(1)))[: 1 if tiny else None]
        for raw in raws
    ]
    return markdown_table(["Event", "Channels", *(f"{size} µV" for size in SIZES)], rows)


def misplaced(raw: Raw) -> Raw:
    """Return a copy in which each position is 1 cm off, in a direction of its own."""
    places, rng = raw.get_montage().get_positions()["ch_pos"], np.random.default_rng(0)
    for name, step in zip(raw.ch_names, rng.standard_normal((len(places), 3)), strict=True):
        places[name] = places[name] + 0.01 * step / np.linalg.norm(step)
    return raw.copy().set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))


def situations(recorded: Raw, p3: Floats) -> Iterator[tuple[str, Raw, Floats]]:
    """Yield the name of each row, its version of the recording, and the pattern to add."""
    raw = recorded.copy().set_eeg_reference()
    yield "The recording's own P3", raw, p3
    for place in PLACES:
        yield f"Patch, {place}", raw, patch_pattern(raw, place)
    yield "Patch, central, in a sulcus", raw, patch_pattern(raw, "central", in_sulcus=True)
    yield "Patch, parietal, deep", raw, patch_pattern(raw, "parietal", radius=0.4)
    yield "Patch, parietal, shallow", raw, patch_pattern(raw, "parietal", radius=0.8)
    patch = patch_pattern(raw, "parietal")
    for names in (["Cz"], ["T7", "T8"]):
        at_reference = patch[[raw.ch_names.index(name) for name in names]].mean()
        label = f"Patch, parietal, against {' and '.join(names)}"
        yield label, raw.copy().set_eeg_reference(names), patch - at_reference
    yield "Patch, parietal, positions 1 cm off", misplaced(raw), patch
    yield "Own P3, positions 1 cm off", misplaced(raw), p3
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    right, front, _ = (places - places.mean(axis=0)).T
    yield "*The reference moves*", recorded, np.ones(len(patch))
    yield "*The cap moves, front to back*", raw, front
    yield "*The cap moves, side to side*", raw, right


def pattern_costs(folder: Path, tiny: bool) -> str:
    """Return the table of large events by their pattern."""
    header, rows = ["Pattern"], {}
    for name, n_channels, is_placed, event in PATTERN_COLUMNS[: 1 if tiny else None]:
        header.append(f"{event} ({n_channels}{'' if is_placed else ', unplaced'})")
        recorded = read_eeg(folder, name, 20 if tiny else 120)
        for row, whole, pattern in situations(recorded, p3_pattern(folder, name)):
            raw = on_cap(whole, n_channels)
            part = unit_peak(pattern[[whole.ch_names.index(ch) for ch in raw.ch_names]])
            raw = raw if is_placed else as_raw(raw.get_data(), raw.info["sfreq"])
            cell = kept_by_each(raw, part, event, PATTERN_SIZES[event])
            rows.setdefault(row, [row]).append(cell)
    return markdown_table(header, list(rows.values()))


def main() -> None:
    """Print the four tables."""
    args = parser(__doc__).parse_args()
    publish(args.out_dir, "costs-patterns", pattern_costs(args.recordings, args.tiny))
    publish(args.out_dir, "costs-transients", event_costs(args.recordings, args.tiny))
    publish(args.out_dir, "ablation-eyes", eye_ablation(args.recordings, args.tiny))
    publish(args.out_dir, "ablation-artifacts", ablation(args.recordings, args.tiny))


if __name__ == "__main__":
    main()
