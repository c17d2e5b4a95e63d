"""Check the options of a fit, and gather them into a :class:`Spec`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ._typing import Array
from .data import as_pair
from .distributions import PARAM_NAMES, ParetoFamily
from .estimators import METHODS
from .estimators.em import DEFAULT_TOL
from .estimators.spec import Spec
from .inference.checks import one_of, whole_number


def make_spec(
    law: type[ParetoFamily],
    method: Any,
    start_params: Any = None,
    maxiter: Any = None,
    tol: Any = None,
    stopping: Any = "converged",
    fixed: Any = None,
    common: Any = False,
) -> Spec:
    """Validate the arguments of ``fit``."""
    one_of(method, "method", METHODS[law])
    one_of(stopping, "stopping", DEFAULT_TOL)
    if stopping == "paper" and not METHODS[law][method].iterates:
        raise ValueError(
            f"stopping='paper' is a rule for the EM variants, and {method!r} is not "
            "one. Leave stopping at its default."
        )
    if not isinstance(common, bool | np.bool_):
        raise ValueError(f"common must be True or False, not {common!r}.")
    if maxiter is not None:
        maxiter = whole_number(maxiter, "maxiter", 1, 10**9)
    if tol is not None and not (isinstance(tol, Real) and 0 < float(tol) < 1):
        raise ValueError(f"tol is relative and must be between 0 and 1, not {tol!r}.")
    held = _check_fixed(fixed, bool(common))
    start = None
    if start_params is not None and METHODS[law][method].iterates:
        start = _check_start(start_params, held)
    tol = None if tol is None else float(tol)
    return Spec(str(method), held, bool(common), start, str(stopping), maxiter, tol)


def as_params(params: Any, name: str = "params") -> Array:
    """Read seven parameters, by name if they have names."""
    if isinstance(params, ParetoFamily):
        return params.params
    if isinstance(params, Mapping | pd.Series) and set(params.keys()) == {*PARAM_NAMES}:
        params = [params[key] for key in PARAM_NAMES]
    try:
        values = np.array(params, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (7,):
        raise ValueError(f"{name} must be seven numbers: {', '.join(PARAM_NAMES)}.")
    return values


def check_tie_tol(tie_tol: Any) -> tuple[float, ...] | None:
    """Read the rounding error of each column."""
    if tie_tol is None:
        return None
    pair = as_pair(tie_tol, "tie_tol")
    if (pair < 0).any():
        raise ValueError(f"tie_tol must be 0 or more, but is {tie_tol!r}.")
    return tuple(pair.tolist())


def check_mapping(fixed: Any) -> dict[Any, Any]:
    """Read ``fixed`` as a dictionary."""
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping | pd.Series):
        raise ValueError(f"fixed must be a dict, such as {{'mu1': 0}}, not {fixed!r}.")
    return dict(fixed.items())


def _check_fixed(fixed: Any, common: bool) -> dict[str, float]:
    held = {}
    for name, value in check_mapping(fixed).items():
        one_of(name, "parameter in fixed,", PARAM_NAMES)
        number = float(value) if isinstance(value, Real) else math.nan
        if not math.isfinite(number) or isinstance(value, bool):
            raise ValueError(f"Fix {name} at a finite number, not {value!r}.")
        if name.startswith("sigma") and number <= 0:
            raise ValueError(f"Fix {name} at a positive value, not {value!r}.")
        if name.startswith("alpha") and (name, number) != ("alpha0", 0):
            raise ValueError(
                f"{name} cannot be fixed at {value!r}. You can fix mu1, mu2, sigma1, "
                "sigma2, and alpha0 at 0."
            )
        held[str(name)] = number
    for pair in (PARAM_NAMES[:2], PARAM_NAMES[2:4]) if common else ():
        values = {held[name] for name in pair if name in held}
        if len(values) > 1:
            raise ValueError(
                f"common=True makes {pair[0]} and {pair[1]} equal, but they are fixed "
                "at different values. Fix one of them, or drop common."
            )
        held.update({name: value for name in pair for value in values})
    return held


def _check_start(start_params: Any, held: Mapping[str, float]) -> tuple[float, ...]:
    start = as_params(start_params, "start_params")
    for name, value in zip(PARAM_NAMES[2:], start[2:], strict=True):
        if name not in held and not 0 < value < math.inf:
            raise ValueError(
                f"start_params has {name} = {value}. Start each scale and shape at a "
                "positive, finite value: an EM iteration cannot leave 0."
            )
    return tuple(np.nan_to_num(start).tolist())
