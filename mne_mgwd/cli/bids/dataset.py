"""The derivative data set around its recordings: what they share, and what is left out."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ... import __version__
from ...files import locked, staged, write_whole
from ...log.sidecar import LOG_ENDING
from ..study.request import Request
from .sidecars import Sidecars
from .tables import MISSING, Table, as_bytes, as_text, read_json, read_table
from .tree import FORMATS, derivative_path, entities, session_table

#: What dataset_description.json calls the source data set.
SOURCE_LINK = "raw"
#: The keys whose values are paths within a data set.
_PATH_KEYS = ("AssociatedEmptyRoom", "IntendedFor", "DigitizedHeadPoints", "RawSources")
LEFT_OUT = "mgwd_left_out.txt"
#: Recorded with a recording, or true of its session, its subject or the study.
_COPIED = re.compile(
    r"(.*_)?(physio|physioevents|stim|headshape|photo|markers|sessions|acq-(calibration|crosstalk)_meg)\..*"
    r"|(.*_)?(scans|participants)\.json|(CHANGES|LICENSE)(\..*)?"
)
_README = """\
This data set holds the recordings of its source after multivariate goodness-of-fit wavelet
denoising with mne-mgwd. The key MGWD in each recording's JSON sidecar says what was removed, with
which settings, and what to be aware of. dataset_description.json leads to the source.
"""


def start_dataset(root: Path, out_dir: Path) -> None:
    """Describe the derivative of ``root``, and refuse a folder that holds another data set."""
    path = out_dir / "dataset_description.json"
    source = read_json(root / path.name, [])
    try:
        link = Path(os.path.relpath(root.resolve(), out_dir.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        link = root.as_uri()
    earlier = read_json(path, []) if path.exists() else {}
    if earlier and "mne-mgwd" not in [step.get("Name") for step in earlier.get("GeneratedBy", [])]:
        raise FileExistsError(
            f"{out_dir} holds another data set; use a folder of its own, such as "
            f"{root / 'derivatives' / 'mgwd'}"
        )
    ours = {"Name": "mne-mgwd", "Version": __version__}
    steps = earlier.get("GeneratedBy", source.get("GeneratedBy", []))
    description: dict[str, Any] = {
        "Name": f"{source.get('Name', root.name)}, denoised with mne-mgwd",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        **{key: source[key] for key in ("License", "HEDVersion") if key in source},
        "SourceDatasets": [{"URL": link}],
        "DatasetLinks": {**source.get("DatasetLinks", {}), SOURCE_LINK: link},
        **earlier,
        "GeneratedBy": steps if ours in steps else [ours, *steps],
    }
    out_dir.mkdir(parents=True, exist_ok=True)
    write_whole(path, as_text(description))
    if not any(out_dir.glob("README*")):
        write_whole(out_dir / "README", _README)
    with locked(path := out_dir / ".bidsignore"):
        lines = path.read_text("utf-8").splitlines() if path.exists() else []
        lines += ["*.html", f"*{LOG_ENDING}", "mgwd_summary.csv", LEFT_OUT]
        write_whole(path, "".join(f"{line}\n" for line in dict.fromkeys(lines)))


def list_recording(parts: list[Path], sidecars: Sidecars, request: Request) -> None:
    """Enter the ``parts`` of a result in the shared tables, from its verbatim ``sidecars``."""
    source, root, out_dir = sidecars.path, sidecars.root, request.out_dir
    for name, content in sidecars.shared.items():
        if isinstance(content, dict):
            content = relinked(content, root / name, root, request)
        write_whole(out_dir / name, as_bytes(content, root / name))
    # BIDS asks for this key only in a derivative, so most sources lack it.
    if not any("SpatialReference" in content for content in sidecars.shared.values()):
        for name in (n.with_suffix(".json") for n in sidecars.shared if n.suffix == ".tsv"):
            described = sidecars.shared.get(name, {}) | {"SpatialReference": MISSING}
            write_whole(out_dir / name, as_text(described))
    scans = [f"{source.parent.name}/{part.name}" for part in parts]
    for name, key, values in (
        (session_table(source).relative_to(root), "filename", scans),
        (Path("participants.tsv"), "participant_id", [f"sub-{entities(source)['sub']}"]),
    ):
        listed = sidecars.listings.get(name)
        with locked(path := out_dir / name):
            earlier = read_table(path, [], verbatim=True).rows if path.exists() else []
            rows = {row[key]: row for row in earlier}
            rows |= {value: (listed.rows[0] if listed else {}) | {key: value} for value in values}
            columns = dict.fromkeys([key, *(column for row in rows.values() for column in row)])
            table = Table(list(columns), [rows[value] for value in sorted(rows)])
            write_whole(path, as_bytes(table, root / name if listed else None))


def copy_companions(sidecars: Sidecars, out_dir: Path) -> None:
    """Copy the other files that apply to a recording, and its stimuli."""
    root, ours = sidecars.root, entities(sidecars.path)
    events = sidecars.own.get("events.tsv", Table([], []))
    stimuli = {row.get("stim_file", MISSING) for row in events.rows}
    files = [root / "stimuli" / name for name in stimuli if ".." not in name]
    for file in sidecars.nearby:
        applies = all(ours.get(k, v) == v or k == "acq" for k, v in entities(file).items())
        if applies and _COPIED.fullmatch(file.name):
            files.append(file)
    for file in (file for file in files if file.is_file() and file.is_relative_to(root)):
        target = out_dir / file.relative_to(root)
        if not target.exists() or target.stat().st_mtime < file.stat().st_mtime:
            target.parent.mkdir(parents=True, exist_ok=True)
            with staged(target) as draft:
                shutil.copyfile(file, draft)


def relinked(content: dict[str, Any], file: Path, root: Path, request: Request) -> dict[str, Any]:
    """Return the content of ``file`` with its paths leading to results, or else to the source."""

    def pointed(value: Any) -> Any:
        if isinstance(value, list):
            return [pointed(item) for item in value]
        if not isinstance(value, str):
            return value
        # BIDS has counted such paths from the data set, the subject and the file.
        name = value.removeprefix("bids::").lstrip("/")
        places = (folder / name for folder in file.parents if folder.is_relative_to(root))
        if (found := next((place for place in places if place.exists()), None)) is None:
            return value
        if found in request.rooms:
            return f"bids::{derivative_path(found, root, Path()).as_posix()}"
        return f"bids:{SOURCE_LINK}:{found.relative_to(root).as_posix()}"

    return {key: pointed(value) if key in _PATH_KEYS else value for key, value in content.items()}


def list_left_out(root: Path, out_dir: Path, labels: Sequence[str] | None) -> list[str]:
    """Write down what the source has and the derivative lacks; return that of ``labels``."""
    with locked(listing := out_dir / LEFT_OUT):
        names = [path.relative_to(root).as_posix() for path in _lacking(root, out_dir, out_dir)]
        write_whole(listing, "".join(f"{name}\n" for name in names))
    ours = tuple(f"sub-{label.removeprefix('sub-')}/" for label in labels or ())
    return [n for n in names if not ours or n.startswith(ours) or not n.startswith("sub-")]


def _lacking(folder: Path, mirror: Path, out_dir: Path) -> Iterator[Path]:
    """Yield what has no counterpart in ``mirror`` or, being inherited, below it."""
    made = {frozenset(_parts(path)) for path in mirror.rglob("[!.]*")}
    for path in sorted(folder.glob("[!.]*")):
        is_part_of_tree = path.name in FORMATS or re.fullmatch(r"(sub|ses)-[^_]+", path.name)
        if out_dir.is_relative_to(path.resolve()):
            continue
        if path.is_dir() and (is_part_of_tree or (mirror / path.name).is_dir()):
            yield from _lacking(path, mirror / path.name, out_dir)
        # The derivative's README is its own.
        elif path.stem == "README" or not any(map(_parts(path).issubset, made)):
            yield path


def _parts(path: Path) -> set[str]:
    """Return what a name shares with that of its result, whose data may have another format."""
    is_rewritten = re.search(r"(^|_)(i?eeg|meg|channels|events)$", path.stem)
    name = path.stem if is_rewritten else path.name
    return {part.removesuffix("mgwd") for part in name.split("_") if not part.startswith("split-")}
