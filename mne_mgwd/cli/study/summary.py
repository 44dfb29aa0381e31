"""The table of everything in an output folder."""

import csv
from collections.abc import Sequence
from pathlib import Path

from ...files import staged
from .job import Outcome, read_sidecar

SUMMARY_NAME = "mgwd_summary.csv"
_COLUMNS = ("input", "output", "status", "method", "channels", "variance_removed", "notes")


def write_summary(out_dir: Path, outcomes: Sequence[Outcome]) -> Path:
    """Write one row for each input: this run's, and those that earlier runs finished."""
    rows = {}
    for path in sorted(out_dir.glob("*.json")):
        sidecar = read_sidecar(path)
        if sidecar is None or not path.with_suffix(".fif").exists():
            continue
        groups = sidecar["provenance"]["groups"].values()
        counts = [len(group["channels"]) - len(group["unchanged"]) for group in groups]
        removed = sum(n * g["removed_variance"] for n, g in zip(counts, groups, strict=True))
        rows[sidecar["source"]["path"]] = {
            "output": path.with_suffix(".fif").name,
            "status": "done",
            "method": sidecar["provenance"]["method"],
            "channels": str(sum(counts)),
            "variance_removed": f"{removed / max(sum(counts), 1):.4f}",
            "notes": "; ".join(sidecar["notes"]),
        }
    for outcome in outcomes:
        row = rows.setdefault(str(outcome.job.source), {})
        row["status"] = outcome.status
        if outcome.status == "failed":
            row["notes"] = outcome.reason

    path = out_dir / SUMMARY_NAME
    # The byte-order mark makes Excel read the names as UTF-8.
    with (
        staged(path) as draft,
        draft.open("w", newline="", encoding="utf-8-sig", errors="backslashreplace") as file,
    ):
        writer = csv.DictWriter(file, _COLUMNS, quoting=csv.QUOTE_ALL)
        writer.writeheader()
        for source, row in sorted(rows.items()):
            writer.writerow({key: _as_text(cell) for key, cell in {"input": source, **row}.items()})
    return path


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
