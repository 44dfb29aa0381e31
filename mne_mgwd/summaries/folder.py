"""The table of everything in an output folder."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..files import locked, write_whole
from ..kinds.protocol import mean_of, n_changed
from ..log.provenance import kind_of
from ..log.sidecar import finished_results
from ..log.summary import figures_of
from .page import study_page

_COLUMNS = (
    *("input", "output", "status", "method", "channels", "variance_removed", "notes", "noise"),
    *("time_repaired", "bad_channels", "eye_activity", "usable", "usable_before", "problems"),
)


class Outcome(NamedTuple):
    """How the work on an input of this run ended: "done", "skipped" or "failed"."""

    status: str
    detail: str
    warnings: Sequence[str] = ()

    @classmethod
    def failure(cls, error: BaseException) -> "Outcome":
        """Describe ``error`` in one line."""
        return cls("failed", " ".join(str(error).split())[:800] or type(error).__name__)


def write_summaries(out_dir: Path, outcomes: dict[Path, Outcome], with_page: bool) -> list[Path]:
    """List this run's inputs and those that others finished, and return the files written."""
    table, page = out_dir / "mgwd_summary.csv", out_dir / "mgwd_study.html"
    with locked(table):
        results = dict(finished_results(out_dir))
        # The byte-order mark makes Excel read the names as UTF-8.
        write_whole(table, "\ufeff" + _as_csv(out_dir, results, outcomes))
        if not (with_page or page.exists()):
            return [table]
        failures = [f"{path}: {o.detail}" for path, o in outcomes.items() if o.status == "failed"]
        write_whole(page, study_page(out_dir, results, failures))
    return [table, page]


def _as_csv(out_dir: Path, results: dict[Path, Any], outcomes: dict[Path, Outcome]) -> str:
    rows = {}
    for sidecar in results.values():
        records = [step["provenance"] for step in sidecar["steps"]]
        figures, quality = figures_of(records), sidecar.get("quality", {})
        removed = [mean_of(record, "removed_variance") for record in records]
        rows[sidecar["source"]["path"]] = {
            "output": sidecar["outputs"][0].relative_to(out_dir).as_posix(),
            "status": "done",
            "method": sidecar["provenance"]["method"],
            "channels": ", ".join(str(n_changed(record)) for record in records),
            "variance_removed": ", ".join(map(_decimal, removed)),
            "notes": "; ".join(sidecar["notes"]),
            "noise": ", ".join(kind_of(record).name for record in records),
            "time_repaired": _decimal(figures.get("repaired")),
            "bad_channels": ", ".join(figures.get("bad_channels", ())),
            "eye_activity": _decimal(figures.get("eyes")),
            "usable": _decimal(quality.get("usable")),
            "usable_before": _decimal(quality.get("usable_before")),
            "problems": ", ".join(quality.get("problems", ())),
        }
    for path, (status, detail, _) in outcomes.items():
        row = rows.setdefault(str(path), {})
        row |= {"status": status, "notes": detail} if status == "failed" else {"status": status}

    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    for source, row in sorted(rows.items()):
        writer.writerow({key: _as_text(cell) for key, cell in {"input": source, **row}.items()})
    return text.getvalue()


def _decimal(share: float | None) -> str:
    return "" if share is None else f"{share:.4f}"


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
