"""HTML tables that sort by any column."""

from html import escape
from typing import NamedTuple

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
    """A share from 0 to 1, and its text and depth of colour if those are not the share."""

    share: float
    text: str | None = None
    shade: float | None = None


#: For each heading, the cells by the HTML of their row's label.
Columns = dict[str, dict[str, Cell]]


def table(columns: Columns) -> str:
    """Return the HTML, with the rows in the order in which the columns first name them."""
    rows = {label: f"<td>{label}</td>" for cells in columns.values() for label in cells}
    for cells in columns.values():
        for label in rows:
            rows[label] += _cell(cells[label]) if label in cells else "<td></td>"
    head = "".join(f"<th><button>{escape(text)}</button></th>" for text in ("Recording", *columns))
    body = "".join(f"<tr>{row}</tr>" for row in rows.values())
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(cell: Cell) -> str:
    depth = min(cell.share, 1) if cell.shade is None else cell.shade
    shade = f"background: rgba(31, 119, 180, {0.6 * depth:.2f})"
    text = f"{cell.share:.1%}" if cell.text is None else escape(cell.text)
    return f'<td data-value="{cell.share}" style="{shade}">{text}</td>'
