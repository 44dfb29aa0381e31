"""The table of everything in an output folder."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...files import locked, write_text
from ...log.provenance import noise_of
from ...log.summary import Figures, mean_of
from .job import Outcome
from .page import study_page
from .sidecar import finished_results, outputs_of, steps_of

_COLUMNS = (
    "input",
    "output",
    "status",
    "method",
    "channels",
    "variance_removed",
    "notes",
    "noise",
    "time_repaired",
    "bad_channels",
    "eye_activity",
)


def write_summaries(out_dir: Path, outcomes: Sequence[Outcome], with_page: bool) -> list[Path]:
    """List this run's inputs and those that others finished, and return the files written."""
    table, page = out_dir / "mgwd_summary.csv", out_dir / "mgwd_study.html"
    with locked(table):
        results = dict(finished_results(out_dir))
        # The byte-order mark makes Excel read the names as UTF-8.
        write_text(table, _as_csv(out_dir, results, outcomes), "utf-8-sig")
        if not (with_page or page.exists()):
            return [table]
        write_text(page, study_page(out_dir, results, outcomes))
    return [table, page]


def _as_csv(out_dir: Path, results: dict[Path, dict[str, Any]], outcomes: Sequence[Outcome]) -> str:
    rows = {}
    for path, sidecar in results.items():
        records = [step["provenance"] for step in steps_of(sidecar)]
        figures = Figures.of(records)
        counts, shares = zip(*map(_channels_and_share, records), strict=True)
        rows[sidecar["source"]["path"]] = {
            "output": outputs_of(path, sidecar)[0].relative_to(out_dir).as_posix(),
            "status": "done",
            "method": sidecar["provenance"]["method"],
            "channels": ", ".join(counts),
            "variance_removed": ", ".join(shares),
            "notes": "; ".join(sidecar["notes"]),
            "noise": ", ".join(map(noise_of, records)),
            "time_repaired": _decimal(figures.repaired),
            "bad_channels": ", ".join(figures.bad_channels or ()),
            "eye_activity": _decimal(figures.eyes),
        }
    for outcome in outcomes:
        row = rows.setdefault(str(outcome.source), {})
        row["status"] = outcome.status
        if outcome.status == "failed":
            row["notes"] = outcome.detail

    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    for source, row in sorted(rows.items()):
        writer.writerow({key: _as_text(cell) for key, cell in {"input": source, **row}.items()})
    return text.getvalue()


def _channels_and_share(record: dict[str, Any]) -> tuple[str, str]:
    groups = record["groups"].values()
    counts = [len(group["channels"]) - len(group["unchanged"]) for group in groups]
    return str(sum(counts)), f"{mean_of(record, 'removed_variance'):.4f}"


def _decimal(share: float | None) -> str:
    return "" if share is None else f"{share:.4f}"


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
