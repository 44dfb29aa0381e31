"""Where things are in a BIDS data set, and what they are called."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

#: The data types that the ``bids`` command writes, and the formats that mne-bids reads them from.
FORMATS = {
    "eeg": (".vhdr", ".edf", ".bdf", ".set"),
    "ieeg": (".vhdr", ".edf", ".set", ".mefd"),
    "meg": (".fif", ".ds", ".con", ".sqd", ".pdf"),
}
_READ_ONLY = {"nirs": (".snirf",), "emg": (".edf", ".bdf")}
_NAME = re.compile(r"sub-[^_.]+(_[a-zA-Z]+-[^_.]+)*_([a-z]+)\.\w+")


def entities(path: Path) -> dict[str, str]:
    """Return the key-value pairs of a file's name."""
    return dict(part.split("-", 1) for part in path.stem.split("_") if "-" in part)


def name_of(pairs: Mapping[str, str], ending: str) -> str:
    """Return the name with these entities, and an ``ending`` such as "events.tsv"."""
    return "_".join([*(f"{key}-{value}" for key, value in pairs.items()), ending])


def root_of(path: Path) -> Path | None:
    """Return the data set that a recording lies in; None if it is not placed as in BIDS."""
    match, pairs = _NAME.fullmatch(path.name), entities(path)
    if not match or path.suffix.lower() not in (FORMATS | _READ_ONLY).get(match[2], ()):
        return None
    folders = (*(f"{key}-{pairs[key]}" for key in ("sub", "ses") if key in pairs), match[2])
    return path.parents[len(folders)] if path.parent.parts[-len(folders) :] == folders else None


def is_empty_room(path: Path) -> bool:
    """Tell whether BIDS names this a recording of the empty room."""
    pairs = entities(path)
    return path.parent.name == "meg" and (
        pairs["sub"] == "emptyroom" or pairs.get("task") == "noise"
    )


def find_recordings(root: Path, wanted: Mapping[str, Sequence[str] | None]) -> list[Path]:
    """Return the recordings that have the ``wanted`` labels for each entity, or "datatype"."""
    if not (root / "dataset_description.json").is_file():
        raise FileNotFoundError(
            f"{root} has no dataset_description.json; pass the top folder of a BIDS data set"
        )
    found = {
        path: entities(path) | {"datatype": datatype}
        for datatype in FORMATS
        for folder in ("sub-*", "sub-*/ses-*")
        for path in root.glob(f"{folder}/{datatype}/sub-*_{datatype}.*")
        # Calibration and crosstalk are FIF files too, but have no task.
        if root_of(path) == root and entities(path).get("acq") not in ("calibration", "crosstalk")
    }
    if not found:
        raise FileNotFoundError(f"{root} holds no EEG, iEEG or MEG recording that mne-bids reads")
    for key, labels in wanted.items():
        if not labels:
            continue
        labels = [label.removeprefix(f"{key}-") for label in labels]
        present = {pairs[key] for pairs in found.values() if key in pairs}
        if absent := [label for label in labels if label not in present]:
            raise ValueError(
                f"no selected recording has {key}-{absent[0]}; there are: "
                f"{', '.join(sorted(present)[:30]) or 'none'}"
            )
        found = {path: pairs for path, pairs in found.items() if pairs.get(key) in labels}
    return sorted(found)


def derivative_path(source: Path, root: Path, out_dir: Path) -> Path:
    """Return where the result of ``source`` goes."""
    pairs, datatype = entities(source), source.parent.name
    pairs.pop("split", None)
    pairs["desc"] = pairs.pop("desc", "") + "mgwd"
    name = name_of(pairs, datatype + (".fif" if datatype == "meg" else ".vhdr"))
    return out_dir / source.parent.relative_to(root) / name


def session_table(path: Path) -> Path:
    """Return the scans.tsv that lists a recording."""
    pairs = {key: value for key, value in entities(path).items() if key in ("sub", "ses")}
    return path.parents[1] / name_of(pairs, "scans.tsv")
