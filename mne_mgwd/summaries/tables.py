"""HTML tables that sort by any column, and in which an odd value stands out."""

from html import escape
from statistics import median
from typing import NamedTuple

#: A share is odd if it is this many robust deviations, and this far, from its column's median.
_ODD_DEVIATIONS, _ODD_DISTANCE, _FEWEST_ROWS = 3.5, 0.1, 3
SORTING = """
for (const head of document.querySelectorAll("th")) head.onclick = () => {
  const body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const cell = row => row.cells[head.cellIndex], value = row => cell(row).dataset.value ?? -1;
  const order = (a, b) => head.cellIndex ? value(a) - value(b)
    : cell(a).textContent.localeCompare(cell(b).textContent, undefined, {numeric: true});
  body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
};
"""


class Cell(NamedTuple):
    """A share from 0 to 1, and its text if that is not the share in percent."""

    share: float
    text: str | None = None


#: For each heading, the cells by the HTML of their row's label.
Columns = dict[str, dict[str, Cell]]


def odd_rows(cells: dict[str, Cell]) -> list[str]:
    """Return the rows whose share is far from those of the others."""
    if len(cells) < _FEWEST_ROWS:
        return []
    centre = median(cell.share for cell in cells.values())
    deviation = 1.4826 * median(abs(cell.share - centre) for cell in cells.values())
    limit = max(_ODD_DEVIATIONS * deviation, _ODD_DISTANCE)
    return [label for label, cell in cells.items() if abs(cell.share - centre) > limit]


def table(columns: Columns) -> str:
    """Return the HTML."""
    rows = {label: f"<td>{label}</td>" for cells in columns.values() for label in cells}
    for cells in columns.values():
        odd = odd_rows(cells)
        for label in rows:
            rows[label] += _cell(cells[label], label in odd) if label in cells else "<td></td>"
    head = "".join(f"<th><button>{escape(text)}</button></th>" for text in ("Recording", *columns))
    body = "".join(f"<tr>{row}</tr>" for row in rows.values())
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(cell: Cell, is_odd: bool) -> str:
    shade = f"background: rgba(31, 119, 180, {0.6 * min(cell.share, 1):.2f})"
    text = f"{cell.share:.1%}" if cell.text is None else escape(cell.text)
    return f'<td{" class=odd" * is_odd} data-value="{cell.share}" style="{shade}">{text}</td>'
