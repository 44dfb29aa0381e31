"""Write a result without losing what its format is not made for."""

import re
import tempfile
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...engine.note import Note
from ...numerics.arrays import Floats

#: Values that are read at once.
_CHUNK = 2**20


def write_fif(path: Path, before: Any, after: Any, **options: Any) -> list[Note]:
    """Save ``after``, changed where FIF demands it, and return a note on each change."""
    notes = _make_names_ascii(after)
    date = after.info["meas_date"]
    if date is not None and not -(2**31) <= date.timestamp() < 2**31:
        after.set_meas_date(None)
        text = (
            f"FIF stores only dates from 1902 to 2037, so the date {date.isoformat()} was dropped"
        )
        notes.append(Note(text, is_warning=True))
    needs_double = _is_double(before) or _has_long_codes(before)
    after.save(path, fmt="double" if needs_double else "single", **options)
    return notes


def standard_unit(unit: str) -> str:
    """Return volts, siemens and degrees Celsius as MNE spells them, and any other unit as it is."""
    found = re.fullmatch(r"(?i)(micro|milli|nano|[uµμmn]|) ?(?:(v|volts?)|(?-i:S)|siemens)", unit)
    if found is None:
        return "°C" if unit.lower() in ("oc", "degc", "celsius") else unit
    prefix = found[1].lower()
    return ("µ" if prefix in ("micro", "u", "μ") else prefix[:1]) + ("V" if found[2] else "S")


def write_brainvision(path: Path, before: Any, after: Any, units: Sequence[str]) -> None:
    """Write ``after`` in chunks, with each channel in its unit. That of a voltage must be µV."""
    import pybv

    if _has_long_codes(before):
        raise ValueError(
            "BrainVision, the format of the derivative, would round its trigger values above "
            "2^24; use mne-mgwd denoise, which writes FIF"
        )
    sfreq = after.info["sfreq"]
    # pybv and MNE's export need all the data at once, so they write only header and markers.
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        warnings.simplefilter("ignore")  # about units other than µV
        pybv.write_brainvision(
            data=np.zeros((len(units), 1)),
            sfreq=sfreq,
            ch_names=after.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1,
            unit=list(units),
        )
        marks = after.annotations
        onsets = np.clip(marks.onset - after.first_time, 0, after.times[-1])
        # Half a sample more, because the export rounds down.
        onsets, spans = (np.round(onsets * sfreq) + 0.5) / sfreq, marks.duration
        blank = mne.io.RawArray(np.zeros((1, after.n_times)), mne.create_info(1, sfreq, "eeg"))
        # The export leaves commas and line breaks as they are, which breaks the marker's line.
        texts = [" ".join(text.splitlines()).replace(",", r"\1") for text in marks.description]
        blank.set_annotations(mne.Annotations(onsets, spans, texts))
        blank.set_meas_date(after.info["meas_date"]).export(Path(folder, path.name))
        Path(folder, path.name).with_suffix(".vmrk").replace(path.with_suffix(".vmrk"))
    # Of MNE's readers, only BrainVision's turns microsiemens into siemens.
    scaled = ["µV", "µS"] if str(before.filenames[0]).endswith(".eeg") else ["µV"]
    with path.with_suffix(".eeg").open("wb") as file:
        for chunk in _chunks(after, np.arange(len(units))):
            file.write((chunk.T * np.where(np.isin(units, scaled), 1e6, 1)).astype("<f4").tobytes())


def _chunks(inst: Any, rows: np.ndarray) -> Iterator[Floats]:
    if not isinstance(inst, mne.io.BaseRaw):
        yield inst.get_data(rows)
        return
    step = max(_CHUNK // inst.info["nchan"], 1)
    for start in range(0, inst.n_times, step):
        yield inst.get_data(rows, start, min(start + step, inst.n_times))


def _is_double(inst: Any) -> bool:
    """Tell whether a FIF file was in double precision. For epochs, only their values say so."""
    if not isinstance(inst, mne.epochs.EpochsFIF):
        return isinstance(inst, mne.io.Raw) and inst.orig_format == "double"
    stored = inst.get_data(item=slice(8)) / [[ch["cal"]] for ch in inst.info["chs"]]
    return not np.allclose(stored, stored.astype("f4"), rtol=1e-11, atol=0, equal_nan=True)


def _has_long_codes(inst: Any) -> bool:
    """Tell whether single precision would round a trigger value."""
    rows = np.flatnonzero(np.array(inst.get_channel_types()) == "stim")
    return bool(rows.size) and any(
        np.any((np.abs(x) > 2**24) & (x != x.astype("f4"))) for x in _chunks(inst, rows)
    )


def _make_names_ascii(inst: Any) -> list[Note]:
    notes = []
    for name in [name for name in inst.ch_names if not name.isascii()]:
        meant = name
        with suppress(UnicodeError):  # MNE reads the UTF-8 of some headers as Latin-1
            meant = name.encode("latin-1").decode()
        letters = (c for c in unicodedata.normalize("NFKD", meant) if not unicodedata.combining(c))
        plain = "".join(c if c.isascii() else f"u{ord(c):04x}" for c in letters)
        while plain in inst.ch_names:
            plain += "_"
        inst.rename_channels({name: plain})
        text = f"FIF stores only ASCII channel names, so {name!r} is now {plain!r}"
        notes.append(Note(text, is_warning=True))
    return notes
