"""A user's own names in a summary, as statsmodels takes them."""

import copy
from dataclasses import replace
from typing import Any

from ..record import Record
from .rendering import Summary


def named(record: Record, yname: Any) -> Record:
    """Return the record with other names for its columns. One name is numbered."""
    if yname is None:
        return record
    names = [f"{yname} 1", f"{yname} 2"] if isinstance(yname, str) else list(yname)
    if len(names) != 2:
        raise ValueError(f"yname must name the two columns, but is {yname!r}.")
    twin = copy.copy(record)
    twin.sample = replace(record.sample, names=tuple(map(str, names)))
    return twin


def relabelled(
    summary: Summary, names: tuple[str, ...], xname: Any, title: str | None
) -> Summary:
    """Give a summary another title, and its parameters other names."""
    if title is not None:
        summary.tables[0].title = str(title)
    if xname is None:
        return summary
    if isinstance(xname, str) or len(xname) != len(names):
        raise ValueError(f"xname must have one name for each of {', '.join(names)}.")
    new = dict(zip(names, map(str, xname), strict=True))
    for table in summary.tables[1:]:
        for row in table[1:]:
            for suffix in ("", " (fixed)", " (common)"):
                if (name := row[0].data.removesuffix(suffix)) in new:
                    row[0].data = new[name] + suffix
                    break
    return summary
