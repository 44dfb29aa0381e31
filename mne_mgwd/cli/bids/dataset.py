"""The files of the derivative data set that several recordings share."""

import os
import shutil
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...files import locked, staged, write_text
from .derivative import SOURCE_LINK, pointing_to_source
from .sidecars import Sidecars
from .tables import MISSING, Table, as_text, read_json, read_table
from .tree import entities, session_table

_README = """\
This data set holds the recordings of its source after multivariate goodness-of-fit wavelet
denoising with mne-mgwd. The key MGWD in each recording's JSON sidecar says what was removed, with
which settings, and what to be aware of. dataset_description.json leads to the source.
"""


def start_dataset(root: Path, out_dir: Path) -> None:
    """Describe the derivative of ``root``, and refuse a folder that holds another data set."""
    path, source = (
        out_dir / "dataset_description.json",
        read_json(root / "dataset_description.json", []),
    )
    try:
        link = Path(os.path.relpath(root.resolve(), out_dir.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        link = root.as_uri()
    earlier = read_json(path, []) if path.exists() else {}
    if earlier and not any(
        step.get("Name") == "mne-mgwd" for step in earlier.get("GeneratedBy", [])
    ):
        raise FileExistsError(
            f"{out_dir} holds another data set; use a folder of its own, such as "
            f"{root / 'derivatives' / 'mgwd'}"
        )
    ours = {"Name": "mne-mgwd", "Version": version("mne-mgwd")}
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
    write_text(path, as_text(description))
    for name, text in {".bidsignore": "*.html\nmgwd_summary.csv\n", "README": _README}.items():
        if not any(out_dir.glob(f"{name}*")):
            write_text(out_dir / name, text)


def list_recording(parts: list[Path], sidecars: Sidecars, out_dir: Path) -> None:
    """Enter the ``parts`` of a result in the shared tables, and copy what they refer to."""
    root = sidecars.root
    for name, content in sidecars.shared.items():
        if isinstance(content, dict):
            content = pointing_to_source(content, root / name, root)
        write_text(out_dir / name, as_text(content))
    stimuli = {row.get("stim_file", MISSING) for row in sidecars.own.get("events.tsv", ((), ()))[1]}
    legends: list[str | Path] = [
        "participants.json",
        "scans.json",
        *(n.with_suffix(".json") for n in sidecars.listings),
    ]
    for copied in (*legends, *(f"stimuli/{name}" for name in stimuli if ".." not in name)):
        if (root / copied).is_file() and not (out_dir / copied).exists():
            (out_dir / copied).parent.mkdir(parents=True, exist_ok=True)
            with staged(out_dir / copied) as draft:
                shutil.copyfile(root / copied, draft)

    def own_row(path: Path) -> dict[str, str]:
        table = sidecars.listings.get(path.relative_to(out_dir))
        return dict(table.rows[0]) if table else {}

    scans, people = session_table(parts[0]), out_dir / "participants.tsv"
    names = [f"{part.parent.name}/{part.name}" for part in parts]
    _enter(scans, "filename", [own_row(scans) | {"filename": name} for name in names])
    subject = f"sub-{entities(parts[0])['sub']}"
    _enter(people, "participant_id", [own_row(people) | {"participant_id": subject}])


def _enter(path: Path, key: str, rows: list[dict[str, str]]) -> None:
    with locked(path):
        earlier = read_table(path, []).rows if path.exists() else []
        merged = {row[key]: row for row in (*earlier, *rows)}
        columns = list(dict.fromkeys([key, *(column for row in merged.values() for column in row)]))
        write_text(path, as_text(Table(columns, [merged[name] for name in sorted(merged)])))
