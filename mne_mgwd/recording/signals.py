"""Channels that MNE types as EEG, though their names or units show them to be something else."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne

#: What sleep laboratories and headsets call their other signals: parts of a word, whole words.
_PARTS = (
    "abdo|thora|chest|breath|resp|flow|nasal|therm|snor|cannula|spo2|sao2|satur|oxy|oxim|pleth|"
    "pulse|heart|ecg|ekg|emg|chin|mental|tibia|imped|impéd|accel|gyro|activit|posit|batter|"
    "volt|press|audio|light|trigger|status|marker|photic|counter|co2|effort|belt"
)
_WORDS = "rip|imp|leg|legs|lat|rat|hr|ppg|gsr|eda|temp|mic|acc|axis|pos|body|sum|ibi|ptt|event|aux"
_EYES = r"eog|(?<![a-z])(loc|roc|[hv]eo[glru]?)(?![a-z])"
_OTHER = re.compile(f"{_PARTS}|(?<![a-z])({_WORDS})(?![a-z])|{_EYES}", re.IGNORECASE)
_VOLTS = re.compile(r"(|[mnuµμ]|micro|milli)v(olts?)?|", re.IGNORECASE)


def eog_names(info: mne.Info, group: list[str]) -> list[str]:
    """Return the good channels outside ``group`` that are EOG by their type or their name."""
    return _of_signal(info, group, "eog", _EYES)


def ecg_names(info: mne.Info, group: list[str]) -> list[str]:
    """Return the same for the ECG."""
    return _of_signal(info, group, "ecg", "e[ck]g")


def _of_signal(info: mne.Info, group: list[str], wanted: str, pattern: str) -> list[str]:
    found = [
        name
        for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True)
        if kind == wanted or (kind in ("eeg", "misc", "bio") and re.search(pattern, name.lower()))
    ]
    return [name for name in found if name not in (*info["bads"], *group)]


def not_eeg(inst: Any, info: mne.Info) -> list[str]:
    """Return the channels of type EEG that are no EEG."""
    units = _units_in_header(inst)
    names = [info.ch_names[row] for row in mne.pick_types(info, eeg=True)]
    by_unit = {name for name in names if not _VOLTS.fullmatch(units.get(name, ""))}
    # Where a header gives no channel volts, its units say nothing.
    by_unit = by_unit if len(by_unit) < len(names) else set()
    return [name for name in names if name in by_unit or _OTHER.search(name)]


def _units_in_header(inst: Any) -> dict[str, str]:
    """Return the units of an EDF or BDF file's signals, which MNE keeps private."""
    path = Path(next(iter(getattr(inst, "filenames", ())), None) or "")
    if path.suffix.lower() not in (".edf", ".bdf"):
        return {}
    # The file may be gone since it was loaded.
    with suppress(OSError, ValueError), path.open("rb") as file:
        n = int(file.read(256)[252:])
        fields = file.read(104 * n).decode("latin-1")
        labels = [fields[16 * i :][:16].strip() for i in range(n)]
        units = [fields[96 * n + 8 * i :][:8].strip(" \0").removeprefix("Â") for i in range(n)]
        return dict(zip(labels, units, strict=True))
    return {}
