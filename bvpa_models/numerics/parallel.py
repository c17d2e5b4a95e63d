"""Run independent tasks through joblib, with a progress bar for slow work."""

import sys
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
    watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    pause = 0.1 if watched else 60  # a log keeps every update
    return tqdm(
        items,
        title,
        total,
        leave=False,
        delay=BAR_DELAY,
        disable=not show,
        mininterval=pause,
        maxinterval=10 * pause,
    )


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    sizes: Sequence[int],
    title: str,
    n_jobs: int | None,
    progress: bool,
) -> list[Any]:
    """Return ``function(*task)`` for each task, in order. The bar counts ``sizes``."""
    check_n_jobs(n_jobs)
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # some backends hand results back only at the end
        parallel = Parallel(n_jobs)
    results = parallel(delayed(function)(*task) for task in tasks)
    done = []
    with progress_bar(title, progress, total=sum(sizes)) as bar:
        for result, size in zip(results, sizes, strict=True):
            done.append(result)
            bar.update(size)
    return done
