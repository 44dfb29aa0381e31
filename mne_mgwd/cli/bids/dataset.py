"""The files of the derivative data set that several recordings share."""

import os
from pathlib import Path
from typing import Any

from ... import __version__
from ...files import locked, write_whole
from ...log.sidecar import LOG_ENDING
from ..study.job import Request
from .companions import LEFT_OUT, copy_companions
from .derivative import SOURCE_LINK, relinked
from .sidecars import Sidecars
from .tables import Table, as_bytes, as_text, read_json, read_table
from .tree import entities, session_table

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


def list_recording(parts: list[Path], source: Path, sidecars: Sidecars, request: Request) -> None:
    """Enter the ``parts`` of a result in the shared tables, and copy what goes with it."""
    root, out_dir = sidecars.root, request.out_dir
    for name in sidecars.shared:
        if isinstance(content := sidecars.verbatim(name), dict):
            content = relinked(content, root / name, root, request)
        write_whole(out_dir / name, as_bytes(content, root / name))
    copy_companions(source, sidecars, out_dir)

    scans, people = session_table(parts[0]), out_dir / "participants.tsv"
    names = [f"{part.parent.name}/{part.name}" for part in parts]
    subject = f"sub-{entities(source)['sub']}"
    for path, key, values in ((scans, "filename", names), (people, "participant_id", [subject])):
        file, own = root / path.relative_to(out_dir), {}
        if listed := sidecars.listings.get(path.relative_to(out_dir)):
            rows = read_table(file, [], verbatim=True).rows
            own = next(dict(row) for row in rows if row[key] == listed.rows[0][key])
        _enter(path, key, [own | {key: value} for value in values], file if listed else None)


def _enter(path: Path, key: str, rows: list[dict[str, str]], source: Path | None) -> None:
    with locked(path):
        earlier = read_table(path, [], verbatim=True).rows if path.exists() else []
        merged = {row[key]: row for row in (*earlier, *rows)}
        columns = list(dict.fromkeys([key, *(column for row in merged.values() for column in row)]))
        write_whole(path, as_bytes(Table(columns, [merged[n] for n in sorted(merged)]), source))
