"""Render a summary as text, HTML, LaTeX or CSV, keeping users' text as text."""

import csv
import html
import io
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from .._typing import Rows

_WIDTH = 78
_LATEX = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        **{char: "{" + char + "}" for char in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


class Table(SimpleTable):
    """A statsmodels table whose every format escapes the cells.

    It holds ``pairs`` of labels and values, or else has a header row.
    """

    def __init__(self, rows: Rows, title: str = "", pairs: bool = False) -> None:
        super().__init__([list(map(_printable, row)) for row in rows], title=title)
        self.pairs = pairs

    def as_text(self, **options: Any) -> str:
        """Return the table as plain text."""
        return _as_text([self], [])

    def as_html(self, **options: Any) -> str:
        """Return the table as HTML."""
        return _as_html(self)

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        """Return the table as LaTeX."""
        return _as_latex([self], center)

    def as_csv(self, **options: Any) -> str:
        """Return the table as CSV."""
        return _as_csv([self], [])


class Summary(summary.Summary):
    """A statsmodels summary. It renders whatever ``tables`` holds at the time."""

    def __init__(self, tables: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables, self._notes = list(tables), [_printable(note) for note in notes]

    def _all_notes(self) -> list[str]:
        numbered = [f"[{i}] {note}" for i, note in enumerate(self._notes, 1)]
        return numbered + ([self.extra_txt] if self.extra_txt else [])

    def as_text(self) -> str:
        """Return the summary as plain text."""
        return _as_text(self.tables, self._all_notes())

    def as_html(self) -> str:
        """Return the summary as HTML tables."""
        notes = (f"<p>{as_html_text(note)}</p>" for note in self._all_notes())
        return "\n".join([*map(_as_html, self.tables), *notes])

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the package booktabs."""
        notes = (r"\noindent " + note.translate(_LATEX) for note in self._all_notes())
        return "\n\n".join([_as_latex(self.tables, True), *notes])

    def as_csv(self) -> str:
        """Return the summary as CSV."""
        return _as_csv(self.tables, self._all_notes())


def _cells(table: SimpleTable) -> Rows:
    return [[_printable(str(cell.data)) for cell in row] for row in table]


def _has_pairs(table: SimpleTable) -> bool:
    return getattr(table, "pairs", False) and all(len(row) == 4 for row in table)


def _as_text(tables: Sequence[SimpleTable], notes: Sequence[str]) -> str:
    blocks = [
        (_pairs_as_text if _has_pairs(t) else _table_as_text)(_cells(t)) for t in tables
    ]
    width, lines = max((len(line) for block in blocks for line in block), default=0), []
    for table, block in zip(tables, blocks, strict=True):
        if table.title:
            lines.append(table.title.center(width).rstrip())
        if table.title or not lines:
            lines.append("=" * width)
        lines += block if _has_pairs(table) else [*block[:1], "-" * width, *block[1:]]
        lines.append("=" * width)
    for note in notes:
        lines += textwrap.wrap(note, _WIDTH, subsequent_indent="    ")
    return "\n".join(lines)


def _as_html(table: SimpleTable) -> str:
    rows = [list(map(as_html_text, row)) for row in _cells(table)]
    kinds = (
        ["stub", 0] * 2 if _has_pairs(table) else ["stub"] + [0] * max(map(len, rows))
    )
    escaped = SimpleTable(rows, title=as_html_text(table.title or ""), datatypes=kinds)
    for cell in () if _has_pairs(table) else escaped[0]:
        cell.datatype = "header"
    return escaped.as_html()


def _as_latex(tables: Sequence[SimpleTable], center: bool) -> str:
    blocks = []
    for table in tables:
        rows = _cells(table)
        columns = "lrlr" if _has_pairs(table) else "l" + "r" * (max(map(len, rows)) - 1)
        body = [" & ".join(c.translate(_LATEX) for c in row) + r" \\" for row in rows]
        if not _has_pairs(table):
            body.insert(1, r"\midrule")
        if table.title:
            blocks.append(rf"\textbf{{{table.title.translate(_LATEX)}}}")
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        blocks.append("\n".join(lines))
    text = "\n\n".join(blocks)
    return f"\\begin{{center}}\n{text}\n\\end{{center}}" if center else text


def _as_csv(tables: Sequence[SimpleTable], notes: Sequence[str]) -> str:
    rows: list[Sequence[str]] = []
    for table in tables:
        rows += [[table.title]] if table.title else []
        rows += _cells(table)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(_inert, row) for row in [*rows, *zip(notes, strict=True)]
    )
    return text.getvalue()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_html_text(text: str) -> str:
    """Escape text, so that neither a browser nor a notebook reads markup in it."""
    # Notebooks typeset what lies between dollar signs, unless a tag divides them.
    return html.escape(text).replace("$", "<span>$</span>")


def _inert(cell: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    try:
        float(cell)
    except ValueError:
        return "'" + cell if cell.lstrip()[:1] in ("=", "+", "-", "@") else cell
    return cell


def _pairs_as_text(rows: Rows) -> list[str]:
    left, right = (
        max(least, *(len(row[i]) + len(row[i + 1]) + 1 for row in rows))
        for i, least in ((0, 42), (2, _WIDTH - 45))
    )
    return [
        f"{a}{b:>{left - len(a)}}   {c}{d:>{right - len(c)}}".rstrip()
        for a, b, c, d in rows
    ]


def _table_as_text(rows: Rows) -> list[str]:
    first, *others = (
        max(map(len, column)) for column in zip_longest(*rows, fillvalue="")
    )
    gap = max((_WIDTH - first - sum(others)) // max(len(others), 1), 2)
    first = max(first, _WIDTH - sum(others) - gap * len(others))
    return [
        row[0].ljust(first)
        + "".join(cell.rjust(w + gap) for cell, w in zip(row[1:], others, strict=False))
        for row in rows
    ]
