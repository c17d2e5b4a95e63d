"""Check the options of a fit, and gather them into a :class:`Spec`."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .. import advice
from .._typing import Array
from ..checks import one_of, whole_number
from ..distributions import Law
from ..observation.sample import Sample
from .family import Family
from .spec import Spec


def make_spec(
    family: Family,
    method: Any,
    start_params: Any = None,
    maxiter: Any = None,
    tol: Any = None,
    stopping: Any = "converged",
    fixed: Any = None,
    common: Any = False,
    unseen: Sequence[str] = (),
    slopes: tuple[str, ...] = (),
) -> Spec:
    """Validate the arguments of ``fit``. ``unseen`` locations are 0 unless fixed."""
    own = method if callable(method) else None
    method = own.name if own else one_of(method, "method", family.methods)
    is_iterative = not own and family.methods[method].limit
    one_of(stopping, "stopping", ("converged", "paper"))
    if stopping == "paper" and not is_iterative:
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
    known = family.estimation.check_fixed(
        _check_fixed(family.names + slopes, fixed), bool(common)
    )
    if unseen:
        known = family.estimation.check_fixed(
            dict.fromkeys(unseen, 0.0) | known, bool(common)
        )
    start = None
    if start_params is not None and is_iterative:
        if slopes and len(start_params) == len(family.names + slopes):
            with_slopes = as_params(start_params, family.names + slopes)
            start_params = with_slopes[: len(family.names)]
        start = _check_start(family, start_params, known)
    tol = None if tol is None else float(tol)
    return family.estimation.spec_type(
        family.names,
        str(method),
        known,
        bool(common),
        start,
        str(stopping),
        maxiter,
        tol,
        own,
    )


def as_params(params: Any, names: tuple[str, ...], name: str = "params") -> Array:
    """Read parameters, by name if they have names."""
    if isinstance(params, Law):
        return params.params
    keys = list(params.keys()) if isinstance(params, Mapping | pd.Series) else []
    if any(isinstance(key, str) for key in keys):
        if sorted(map(str, keys)) != sorted(names):
            raise ValueError(
                f"{name} must be {len(names)} numbers named {', '.join(names)}, but "
                f"has the names {', '.join(map(str, keys))}."
            )
        params = [params[key] for key in names]
    try:
        values = np.array(params, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (len(names),):
        raise ValueError(f"{name} must be {len(names)} numbers: {', '.join(names)}.")
    return values


def check_mapping(fixed: Any) -> dict[Any, Any]:
    """Read ``fixed`` as a dictionary."""
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping | pd.Series):
        raise ValueError(f"fixed must be a dict, such as {{'mu1': 0}}, not {fixed!r}.")
    return dict(fixed.items())


def _check_fixed(names: tuple[str, ...], fixed: Any) -> dict[str, float]:
    known = {}
    for name, value in check_mapping(fixed).items():
        one_of(name, "parameter in fixed,", names)
        number = float(value) if isinstance(value, Real) else math.nan
        if not math.isfinite(number) or isinstance(value, bool):
            raise ValueError(f"Fix {name} at a finite number, not {value!r}.")
        known[str(name)] = number
    return known


def _check_start(
    family: Family, start_params: Any, known: Mapping[str, float]
) -> tuple[float, ...]:
    start = as_params(start_params, family.names, "start_params")
    for name, value in zip(family.names, start, strict=True):
        if name not in (*known, *family.locations) and not 0 < value < math.inf:
            raise ValueError(
                f"start_params has {name} = {value}. Start each scale and shape at a "
                "positive, finite value: an EM iteration cannot leave 0."
            )
    return tuple(np.nan_to_num(start).tolist())


def method_and_start(
    family: Family, method: Any, start_params: Any, names: tuple[str, ...]
) -> tuple[Any, Any]:
    """Also accept statsmodels' order, which has the start values first."""
    if not (method is None or np.ndim(method) or isinstance(method, Mapping | Law)):
        return method, start_params
    if method is not None:
        as_params(
            method,
            names,
            "Unless it is the method, the first argument is start_params, not fixed. "
            "It",
        )
    if isinstance(start_params, str):
        return start_params, method
    return next(iter(family.methods)), start_params if method is None else method


def at_corner(family: Family, sample: Sample, fixed: Any) -> dict[Any, Any]:
    """Add to ``fixed`` the locations of exceedances."""
    fixed = check_mapping(fixed)
    for j, name in enumerate(family.locations):
        if (
            sample.corner is not None
            and fixed.setdefault(name, sample.corner[j]) != sample.corner[j]
        ):
            raise ValueError(
                f"Exceedances start at their thresholds, so {name} is "
                f"{sample.corner[j]:g} and cannot be fixed at {fixed[name]!r}. "
                f"{advice.WHOLE_TABLE}"
            )
    return fixed
