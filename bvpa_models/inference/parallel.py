"""Run independent tasks through joblib, with a progress bar for slow work."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from ..checks import check_n_jobs

BAR_DELAY = 2.0
"""Seconds of work before a progress bar appears."""


def progress_bar(
    title: str, show: bool, items: Iterable[Any] | None = None, total: int | None = None
) -> tqdm:
    """Return a bar that stays hidden while the work is quick."""
    # The text bar needs no widget extension, so it also shows in every notebook.
    return tqdm(items, title, total, leave=False, delay=BAR_DELAY, disable=not show)


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    title: str,
    n_jobs: int | None,
    progress: bool,
) -> list[Any]:
    """Return ``function(*task)`` for each task, in order."""
    check_n_jobs(n_jobs)
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # some backends hand results back only at the end
        parallel = Parallel(n_jobs)
    results = parallel(delayed(function)(*task) for task in tasks)
    with progress_bar(title, progress, results, len(tasks)) as bar:
        return list(bar)
