"""Write one recording of the derivative data set, with its sidecars."""

import mmap
import re
from pathlib import Path
from typing import Any

import mne

from ...core.note import Note
from ..formats.writing import write_brainvision, write_fif
from .sidecars import Sidecars
from .tables import MISSING, Table, as_text
from .tree import entities, name_of

#: What dataset_description.json calls the source data set.
SOURCE_LINK = "raw"
#: The keys whose values are paths within a data set.
_PATH_KEYS = ("AssociatedEmptyRoom", "IntendedFor", "DigitizedHeadPoints", "RawSources")
_VOLTS = re.compile(r"[nuµμm]?V", re.IGNORECASE)


def write_recording(
    draft: Path, source: Path, sidecars: Sidecars, before: Any, after: Any, highpass: float | None
) -> tuple[dict[str, Any], list[Note]]:
    """Write the data and their tables beside ``draft``, and return their JSON sidecar."""
    own, notes = dict(sidecars.own), []
    channels = _channel_rows(own.get("channels.tsv"), before)
    if draft.suffix == ".fif":
        notes = write_fif(draft, before, after, split_naming="bids")
        _order_split_names(draft)
    else:
        in_microvolts = [
            _is_voltage(*pair) for pair in zip(channels, after.info["chs"], strict=True)
        ]
        write_brainvision(draft, before, after, in_microvolts)
        for row, is_voltage in zip(channels, in_microvolts, strict=True):
            # MNE has turned microsiemens into siemens.
            row["units"] = "µV" if is_voltage else re.sub("^[uµμ]S$", "S", row["units"])
    by_type = mne.channel_indices_by_type(after.info, "data") if highpass else {}
    filtered = {after.ch_names[row] for rows in by_type.values() for row in rows}
    for row, name in zip(channels, after.ch_names, strict=True):
        row["name"] = name
        if name in after.info["bads"] and name not in before.info["bads"]:
            row |= {"status": "bad", "status_description": "found by mne-mgwd"}
        if name in filtered:
            row["low_cutoff"] = f"{after.info['highpass']:g}"
    own["channels.tsv"] = Table(list({key: 0 for row in channels for key in row}), channels)
    if (events := _events(own.get("events.tsv"), before)).rows:
        own["events.tsv"] = events

    described = pointing_to_source(own.pop(f"{source.parent.name}.json", {}), source, sidecars.root)
    described["Sources"] = [f"bids:{SOURCE_LINK}:{source.relative_to(sidecars.root).as_posix()}"]
    if highpass:
        earlier = described.get("SoftwareFilters")
        step = {"mne-mgwd high-pass": {"Type": "zero-phase FIR", "PassbandEdge (Hz)": highpass}}
        described["SoftwareFilters"] = (earlier if isinstance(earlier, dict) else {}) | step
    for ending, content in own.items():
        draft.with_name(name_of(entities(draft), ending)).write_text(as_text(content), "utf-8")
    return described, notes


def pointing_to_source(content: dict[str, Any], file: Path, root: Path) -> dict[str, Any]:
    """Return the content of ``file`` with its paths made to lead back to the source data set."""

    def pointed(value: Any) -> Any:
        if isinstance(value, list):
            return [pointed(item) for item in value]
        if not isinstance(value, str):
            return value
        # BIDS has counted such paths from the data set, the subject and the file.
        name = value.removeprefix("bids::").lstrip("/")
        places = (folder / name for folder in file.parents if folder.is_relative_to(root))
        found = next((place for place in places if place.exists()), None)
        return (
            value if found is None else f"bids:{SOURCE_LINK}:{found.relative_to(root).as_posix()}"
        )

    return {key: pointed(value) if key in _PATH_KEYS else value for key, value in content.items()}


def _channel_rows(table: Table | None, raw: Any) -> list[dict[str, str]]:
    """Return a row for each channel: the source's, or a new one."""
    known = {row["name"]: row for row in table.rows} if table else {}
    bids_types = {"stim": "TRIG", "mag": "MEGMAG", "grad": "MEGGRADPLANAR", "ref_meg": "MEGREFMAG"}
    usual = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp")
    return [
        {"name": name, "type": bids_types.get(kind, kind.upper() if kind in usual else "MISC")}
        | {"units": MISSING, **known.get(name, {})}
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]


def _is_voltage(row: dict[str, str], channel: dict[str, Any]) -> bool:
    fiff = mne.io.constants.FIFF
    if channel["kind"] == fiff.FIFFV_STIM_CH:
        return False
    is_unknown = row["units"] == MISSING
    return (
        channel["unit"] == fiff.FIFF_UNIT_V if is_unknown else bool(_VOLTS.fullmatch(row["units"]))
    )


def _events(table: Table | None, raw: Any) -> Table:
    """Return the source's table, and the annotations that only its data file held."""
    columns, rows = table or (("onset", "duration", "trial_type"), [])
    listed = {row.get("trial_type") for row in rows}
    more = [
        {
            "onset": repr(float(mark["onset"] - raw.first_time)),
            "duration": repr(float(mark["duration"])),
            "trial_type": " ".join(mark["description"].splitlines()).replace("\t", " "),
        }
        for mark in raw.annotations
        # Beside a table, mne-bids keeps only the skips of the acquisition.
        if not rows or (mark["description"] == "BAD_ACQ_SKIP" and "BAD_ACQ_SKIP" not in listed)
    ]
    # A new trial_type column would change how mne-bids names the table's own events.
    if not more or (rows and "trial_type" not in columns):
        return Table(columns, rows)
    both = sorted([*rows, *more], key=lambda row: float(row["onset"].replace(MISSING, "inf")))
    return Table(list(dict.fromkeys([*columns, "trial_type"])), both)


def _order_split_names(draft: Path) -> None:
    """Put ``split`` before ``desc``, as BIDS asks and MNE does not, in and on each part."""
    pattern = re.compile(rb"(_desc-[^_]+)(_split-\d+)(?=_meg\.fif)")
    for part in list(draft.parent.glob("*_split-*_meg.fif")):
        with part.open("r+b") as file, mmap.mmap(file.fileno(), 0) as content:
            for match in [*pattern.finditer(content)]:
                content[match.start() : match.end()] = match[2] + match[1]
        part.rename(part.with_name(pattern.sub(rb"\2\1", part.name.encode()).decode()))
