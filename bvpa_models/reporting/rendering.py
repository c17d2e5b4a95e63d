"""Render a summary as text, HTML, LaTeX or CSV, keeping users' text as text."""

import csv
import html
import io
import textwrap
from collections.abc import Sequence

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


class Summary(summary.Summary):
    """A statsmodels summary whose every format escapes the cells.

    The first table holds pairs of labels and values. The others have a header row.
    """

    def __init__(
        self, title: str, tables: Sequence[Rows], notes: Sequence[str]
    ) -> None:
        super().__init__()
        self._title, self._notes = title, [_printable(note) for note in notes]
        self._rows = [[list(map(_printable, row)) for row in rows] for rows in tables]
        self.tables = [SimpleTable(rows) for rows in self._rows]

    def _all_notes(self) -> list[str]:
        numbered = [f"[{i}] {note}" for i, note in enumerate(self._notes, 1)]
        return numbered + ([self.extra_txt] if self.extra_txt else [])

    def as_text(self) -> str:
        """Return the summary as plain text."""
        about, *tables = self._rows
        blocks = [_pairs_as_text(about), *map(_table_as_text, tables)]
        width = max(len(line) for block in blocks for line in block)
        lines = [self._title.center(width).rstrip(), "=" * width]
        for i, block in enumerate(blocks):
            lines += [block[0], "-" * width, *block[1:]] if i else block
            lines.append("=" * width)
        for note in self._all_notes():
            lines += textwrap.wrap(note, _WIDTH, subsequent_indent="    ")
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return the summary as HTML tables."""
        lines = []
        for i, rows in enumerate(self._rows):
            lines.append('<table class="simpletable">')
            if i == 0:
                lines.append(f"<caption>{html.escape(self._title)}</caption>")
            for r, row in enumerate(rows):
                heads = [c % 2 == 0 if i == 0 else 0 in (r, c) for c in range(len(row))]
                tags = ["th" if head else "td" for head in heads]
                cells = map("<{0}>{1}</{0}>".format, tags, map(_html, row))
                lines.append(f"<tr>{''.join(cells)}</tr>")
            lines.append("</table>")
        return "\n".join(
            lines + [f"<p>{_html(note)}</p>" for note in self._all_notes()]
        )

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the package booktabs."""
        lines = [r"\begin{center}", rf"\textbf{{{self._title.translate(_LATEX)}}}"]
        for i, rows in enumerate(self._rows):
            columns = "lrlr" if i == 0 else "l" + "r" * (len(rows[0]) - 1)
            body = [
                " & ".join(c.translate(_LATEX) for c in row) + r" \\" for row in rows
            ]
            if i:
                body.insert(1, r"\midrule")
            lines += ["", rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *body]
            lines += [r"\bottomrule", r"\end{tabular}"]
        lines.append(r"\end{center}")
        for note in self._all_notes():
            lines += ["", r"\noindent " + note.translate(_LATEX)]
        return "\n".join(lines)

    def as_csv(self) -> str:
        """Return the summary as CSV."""
        rows = [[self._title], *(row for rows in self._rows for row in rows)]
        rows += [[note] for note in self._all_notes()]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            map(_inert, row) for row in rows
        )
        return text.getvalue()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _html(text: str) -> str:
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
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    gap = max((_WIDTH - first - sum(others)) // len(others), 2)
    first = max(first, _WIDTH - sum(others) - gap * len(others))
    return [
        row[0].ljust(first)
        + "".join(cell.rjust(w + gap) for cell, w in zip(row[1:], others, strict=True))
        for row in rows
    ]
