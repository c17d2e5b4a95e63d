"""Checks on options, made before any work starts."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._typing import Array, Random
from .exceptions import BootstrapWarning, warn

MAX_NREP = 1_000_000


def whole_number(value: Any, name: str, low: int, high: float = math.inf) -> int:
    """Return an integer option, or say what it must be."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be {_range(low, high)}, not {value!r}.")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be {_range(low, high)}, but is {value:,}.")
    return int(value)


def _range(low: int, high: float) -> str:
    top = " or more" if high == math.inf else f" to {high:,}"
    return f"a whole number, {low}{top}"


def one_of(value: Any, name: str, valid: Any) -> str:
    """Return a string option, or list the valid ones."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"Unknown {name} {value!r}. Use one of: {', '.join(valid)}.")
    return value


def check_nrep(nrep: Any) -> int:
    """Check a number of replicates."""
    return whole_number(nrep, "nrep", 2, MAX_NREP)


def check_alpha(alpha: Any, nrep: Any, *, two_sided: bool = True) -> None:
    """Check that ``nrep`` replicates can resolve the level ``alpha``."""
    if not isinstance(alpha, Real) or not 1 / MAX_NREP <= float(alpha) < 1:
        raise ValueError(
            f"alpha must be at least {1 / MAX_NREP:g} and below 1, such as 0.05 for "
            f"95%, but is {alpha!r}."
        )
    least, enough = (math.ceil(k / float(alpha) - 1e-9) - 1 for k in (1, 2))
    if check_nrep(nrep) < least:
        raise ValueError(
            f"nrep={nrep} cannot resolve alpha={alpha}, which needs at least {least:,} "
            "replicates. Raise nrep or alpha."
        )
    if two_sided and nrep < enough:
        warn(
            BootstrapWarning(
                f"With nrep={nrep}, intervals at alpha={alpha} are too short. Use at "
                f"least {enough:,} replicates."
            )
        )


def check_n_jobs(n_jobs: Any) -> None:
    """Check a number of workers, as joblib counts them."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )


def as_seed(rng: Any) -> int:
    """Reduce a seed, a generator or None to one integer that can be reported."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31 - 1))
    sources = np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    if rng is None or isinstance(rng, sources):
        return int(np.random.default_rng(rng).integers(2**53))
    return whole_number(rng, "rng, if not a NumPy Generator or None,", 0)


def as_pair(value: Any, name: str) -> Array:
    """Read an option that is one finite number, or one for each column."""
    try:
        pair = np.broadcast_to(np.asarray(value, dtype=float), 2).copy()
    except (TypeError, ValueError):
        pair = np.full(2, np.nan)
    if not np.isfinite(pair).all():
        raise ValueError(f"{name} must be a finite number or a pair, not {value!r}.")
    return pair


def check_tie_tol(tie_tol: Any) -> tuple[float, ...] | None:
    """Read the rounding error of each column."""
    if tie_tol is None:
        return None
    pair = as_pair(tie_tol, "tie_tol")
    if (pair < 0).any():
        raise ValueError(f"tie_tol must be 0 or more, but is {tie_tol!r}.")
    return tuple(pair.tolist())


def check_return_period(per_year: Any, kind: Any) -> None:
    """Check what turns a probability into a return period."""
    one_of(kind, "kind", ("and", "or"))
    if not isinstance(per_year, Real) or not 0 < float(per_year) < math.inf:
        raise ValueError(
            "per_year is the number of rows in a year, and must be positive, not "
            f"{per_year!r}."
        )


def check_interval(alpha: Any, method: Any, nrep: Any) -> None:
    """Check the options of an interval for the parameters. Wald's needs no draws."""
    if method is not None:
        one_of(method, "interval method", ("pivotal", "percentile", "wald"))
    check_alpha(
        alpha, MAX_NREP if method == "wald" else nrep, two_sided=method != "wald"
    )


def as_generator(rng: Any, random_state: Any = None) -> Random:
    """Read a seed or a generator, given by either name."""
    if rng is not None and random_state is not None:
        raise ValueError("rng and random_state are the same thing. Give only one.")
    source = random_state if rng is None else rng
    return (
        source
        if isinstance(source, np.random.RandomState)
        else np.random.default_rng(source)
    )


def as_shape(size: Any) -> tuple[int, ...]:
    """Read the size of a sample."""
    shape = np.atleast_1d(size)
    if shape.dtype.kind not in "iu" or (shape < 0).any():
        raise ValueError(f"size must be a whole number, 0 or more, not {size!r}.")
    return tuple(shape.tolist())
