"""Write one recording of the derivative data set, with its sidecars."""

import mmap
import re
from pathlib import Path
from typing import Any

import mne

from ...engine.note import Note
from ...log.findings import MARK
from ...recording.filters import filtered_rows
from ..formats.writing import standard_unit, write_brainvision, write_fif
from ..study.request import Request
from .dataset import SOURCE_LINK, copy_companions, list_recording, relinked
from .sidecars import Sidecars
from .tables import MISSING, Table, as_bytes
from .tree import entities, name_of

_BIDS_TYPES = {"stim": "TRIG", "mag": "MEGMAG", "grad": "MEGGRADPLANAR", "ref_meg": "MEGREFMAG"}
_BIDS_TYPES |= {k: k.upper() for k in ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp")}


def write_recording(
    draft: Path, tidy: Sidecars, before: Any, after: Any, request: Request
) -> tuple[dict[str, Any], list[Note]]:
    """Write the data and their tables beside ``draft``, list them, and return their sidecar."""
    source, root, sidecars = tidy.path, tidy.root, Sidecars(tidy.path, tidy.root, verbatim=True)
    own, notes = sidecars.own, []
    channels = _channel_rows(own.get("channels.tsv"), before)
    if draft.suffix == ".fif":
        notes = write_fif(draft, before, after, split_naming="bids")
        _order_split_names(draft)
    else:
        units = [_unit_of_file(*pair) for pair in zip(channels, after.info["chs"], strict=True)]
        write_brainvision(draft, before, after, units)
        for row, unit in zip(channels, units, strict=True):
            if unit == "µV" and standard_unit(row["units"]) != unit:
                row["units"] = unit
    _note_changes(channels, before, after, request)
    own["channels.tsv"] = Table(list({key: 0 for row in channels for key in row}), channels)
    if (events := _events(own.get("events.tsv"), before, after)).rows:
        own["events.tsv"] = events

    described = relinked(own.pop(f"{source.parent.name}.json", {}), source, root, request)
    described["Sources"] = [f"bids:{SOURCE_LINK}:{source.relative_to(root).as_posix()}"]
    for name, key, hertz in (
        ("high-pass", "PassbandEdge (Hz)", request.highpass),
        ("notch", "Frequencies (Hz)", request.notch),
    ):
        if hertz:
            earlier = described.get("SoftwareFilters")
            step = {f"mne-mgwd {name}": {"Type": "zero-phase FIR", key: hertz}}
            described["SoftwareFilters"] = (earlier if isinstance(earlier, dict) else {}) | step
    for ending, content in own.items():
        path = draft.with_name(name_of(entities(draft), ending))
        path.write_bytes(as_bytes(content, sidecars.files.get(ending)))
    list_recording(list(draft.parent.glob(f"*{draft.suffix}")), sidecars, request)
    copy_companions(tidy, request.out_dir)
    return described, notes


def _note_changes(
    channels: list[dict[str, str]], before: Any, after: Any, request: Request
) -> None:
    """Edit the cells that are no longer true."""

    def number(cell: str) -> float:
        return float(cell) if re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", cell) else 0.0

    for row, name in zip(channels, after.ch_names, strict=True):
        row["name"] = name
        if name in after.info["bads"] and name not in before.info["bads"]:
            row |= {"status": "bad", "status_description": "found by mne-mgwd"}
        # MNE brings the slow signals of an EDF file to the rate of the others.
        if 0 < number(row.get("sampling_frequency", "")) < 0.999 * after.info["sfreq"]:
            row["sampling_frequency"] = f"{after.info['sfreq']:g}"
    for row in (channels[i] for i in filtered_rows(after.info)):
        if request.highpass and request.highpass > number(row.get("low_cutoff", "")):
            row["low_cutoff"] = f"{request.highpass:g}"
        if request.notch and re.fullmatch(r"n/a|[][\d., ]+", row.get("notch", "")):
            earlier = map(float, re.findall(r"\d+\.?\d*", row["notch"]))
            row["notch"] = str(sorted({*earlier, *request.notch}))


def _channel_rows(table: Table | None, raw: Any) -> list[dict[str, str]]:
    """Return a row for each channel: the source's, or a new one."""
    known = {row["name"]: row for row in table.rows} if table else {}
    rows = []
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        row = known.get(name) or {"name": name, "type": _BIDS_TYPES.get(kind, "MISC")}
        rows.append({**row, "units": row.get("units", MISSING)})
    return rows


def _unit_of_file(row: dict[str, str], channel: dict[str, Any]) -> str:
    fiff, unit = mne.io.constants.FIFF, standard_unit(row["units"])
    if channel["kind"] == fiff.FIFFV_STIM_CH:
        return MISSING
    is_voltage = unit in ("V", "mV", "µV", "nV")
    is_voltage |= unit == MISSING and channel["unit"] == fiff.FIFF_UNIT_V
    return "µV" if is_voltage else unit


def _events(table: Table | None, before: Any, after: Any) -> Table:
    """Return the source's table, the annotations that only its data file held, and our marks."""
    columns, rows = table or (("onset", "duration", "trial_type"), [])
    listed = {row.get("trial_type", MISSING) for row in rows}
    # A first trial type changes how mne-bids names the table's own events.
    is_untyped = listed == {MISSING}
    # Beside a table, mne-bids keeps only the skips of the acquisition.
    skips = set() if is_untyped else {"BAD_ACQ_SKIP"} - listed
    marks = [mark for mark in before.annotations if not rows or mark["description"] in skips]
    old = {mark["onset"] for mark in before.annotations if mark["description"] == MARK}
    marks += [m for m in after.annotations if m["description"] == MARK and m["onset"] not in old]
    if not marks:
        return Table(columns, rows)
    if is_untyped:
        rows = [r | {"trial_type": r.get("stim_type", r.get("value", "event"))} for r in rows]
    for mark in marks:
        onset, duration = float(mark["onset"] - before.first_time), float(mark["duration"])
        text = " ".join(mark["description"].splitlines()).replace("\t", " ")
        rows.append({"onset": repr(onset), "duration": repr(duration), "trial_type": text})
    both = sorted(rows, key=lambda row: float(row["onset"].replace(MISSING, "inf")))
    return Table(list(dict.fromkeys([*columns, "trial_type"])), both)


def _order_split_names(draft: Path) -> None:
    """Put ``split`` before ``desc``, as BIDS asks and MNE does not, in and on each part."""
    pattern = re.compile(rb"(_desc-[^_]+)(_split-\d+)(?=_meg\.fif)")
    for part in list(draft.parent.glob("*_split-*_meg.fif")):
        with part.open("r+b") as file, mmap.mmap(file.fileno(), 0) as content:
            for match in [*pattern.finditer(content)]:
                content[match.start() : match.end()] = match[2] + match[1]
        part.rename(part.with_name(pattern.sub(rb"\2\1", part.name.encode()).decode()))
