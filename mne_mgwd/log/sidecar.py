"""The JSON file beside each result: what it was made from, how, and what came of it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FORMAT = {"format": "mne-mgwd sidecar", "version": 1}
#: In a BIDS derivative, the sidecar is this key of BIDS's own.
BIDS_KEY = "MGWD"
#: What follows the stem of a result in the name of its log.
LOG_ENDING = "-mgwd.npz"


def read_sidecar(target: Path) -> dict[str, Any] | None:
    """Return a result's sidecar in today's form; None if there is none, or it is something else."""
    try:
        content = json.loads(target.with_suffix(".json").read_bytes())
    except (OSError, ValueError):
        return None
    content = content.get(BIDS_KEY, content) if isinstance(content, dict) else None
    if not isinstance(content, dict) or content.get("format") != FORMAT["format"]:
        return None
    # Version 0.1 had one step, and noted nothing by scale.
    step: dict[str, Any] = {"provenance": content.get("provenance"), "scales": {}}
    names = content.get("outputs", [f"{target.stem}.fif"])
    return {"steps": [step], **content, "outputs": [target.with_name(Path(n).name) for n in names]}


def owner_of(target: Path) -> Path | None:
    """Return the input that a result was made from."""
    sidecar = read_sidecar(target)
    return None if sidecar is None else Path(sidecar["source"]["path"])


def finished_results(out_dir: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield the path and the content of the sidecar of each whole result in a folder."""
    patterns = ("*.json", "sub-*/*/*mgwd_*.json", "sub-*/ses-*/*/*mgwd_*.json")
    for path in sorted(path for pattern in patterns for path in out_dir.glob(pattern)):
        if (sidecar := read_sidecar(path)) and sidecar["outputs"][0].exists():
            yield path, sidecar


def what_differs(earlier: dict[str, Any], source: dict[str, Any], settings: dict[str, Any]) -> str:
    """Say how an ``earlier`` result's making differs from this one's; "" if it does not."""
    before = earlier["source"]
    if before["path"] != source["path"]:
        return f"another input, {before['path']}"
    if changed := _changed(earlier["settings"], settings):
        return f"other settings ({changed})"
    if "files" in before:
        changed = _changed(before["files"], source["files"])
    else:  # version 0.1 noted only the size and the time
        changed = _changed(before, {key: source[key] for key in before})
    return changed and f"an input that has changed since ({changed})"


def _changed(old: dict[str, Any], new: dict[str, Any]) -> str:
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    # The automatic wavelet follows the noise.
    return ", ".join(key for key in keys if key != "wavelet" or "noise" not in keys)
