"""Plain pickles of distributions, populations and comparisons.

A new pickle names only ``bvpa_models._rebuild`` and a kind of object, so it does not
depend on where the classes are. The first pickles named the classes' modules, and
``_OLD_NAMES`` stands in for those that have moved.
"""

import copyreg
import sys
from abc import ABC
from dataclasses import asdict
from types import ModuleType
from typing import Any

import pandas as pd

from .distributions import Law, Population
from .distributions.mixtures import Mixture
from .distributions.observed import TailAndRest
from .distributions.splice import Knots, Spliced
from .distributions.stack import Book
from .models.copula.law import CopulaPareto
from .models.shock.block_basu.law import BlockBasuPareto
from .models.shock.law import BivariatePareto
from .storage.plain import pack_array, unpack_array
from .studies.comparison import Comparison
from .summary.verdicts import WholeTable

VERSION = 1
State = dict[str, Any]
_LAWS: dict[str, Any] = {
    "BivariatePareto": BivariatePareto,
    "BlockBasuPareto": BlockBasuPareto,
    "CopulaPareto": CopulaPareto,
}


def _kind_and_state(thing: Any) -> tuple[str, State]:
    """Reduce an object to Python's own types, and to objects that pickle likewise."""
    if isinstance(thing, Law):
        fitted = thing.recorded_share, thing._holds_above
        return type(thing).__name__, {
            "arguments": asdict(thing),
            "fitted": fitted,
            "truncation": pack_array(thing._truncation),
        }
    if isinstance(thing, Spliced):
        knots = {j: [*map(pack_array, one)] for j, one in thing._kernel.knots.items()}
        return "spliced", {"tail": thing.tail, "knots": knots}
    if isinstance(thing, TailAndRest):
        rest = pack_array(thing._rest), pack_array(thing._rest_weights)
        return "exceedances", {"tail": thing.tail, "rest": rest}
    if isinstance(thing, Mixture):
        return "mixture", {"parts": [*thing._parts], "weights": thing._weights.tolist()}
    return "comparison", {
        "verdict": (thing.best, thing.reason),
        "table": thing.table.to_dict("split"),
        "results": thing.results,
        "chosen": thing._chosen,
        "passes": {"passes": thing.passes} if "passes" in vars(thing) else {},
    }


def _reduce(thing: Any) -> tuple[Any, ...]:
    kind, state = _kind_and_state(thing)
    if isinstance(thing, Population):
        state["trusted"], state["book"] = thing._trusted_chance, thing._is_book
    return _rebuild, (VERSION, kind, state)


def _rebuild(version: int, kind: str, state: State) -> Any:
    """Reverse :func:`_reduce`. Pickles refer to this function by name."""
    if version > VERSION:
        raise ValueError("This pickle is from a later release. Upgrade bvpa_models.")
    thing = _of_kind(kind, state)
    if "trusted" in state:
        thing._trusted_chance, thing._is_book = state["trusted"], state["book"]
    return thing


def _of_kind(kind: str, state: State) -> Any:
    if kind in _LAWS:
        return _LAWS[kind](**state["arguments"]).as_fitted(
            *state["fitted"], unpack_array(state.get("truncation"))
        )
    if kind == "spliced":
        knots = {j: Knots(*map(unpack_array, one)) for j, one in state["knots"].items()}
        return Spliced(state["tail"], knots)
    if kind == "exceedances":
        return TailAndRest(state["tail"], *map(unpack_array, state["rest"]))
    if kind == "mixture":
        return Mixture(state["parts"], state["weights"])
    (best, reason), table = state["verdict"], pd.DataFrame(**state["table"])
    models = Comparison(best, reason, table, state["results"], state["chosen"])
    vars(models).update(state["passes"])
    return models


class _Old(ABC):  # noqa: B024
    """An object of an early pickle. Most are caches, which are not needed again.

    The others turn into today's class, which Python allows as both descend from ABC.
    """

    def __setstate__(self, state: State) -> None:
        kind, new = type(self).__name__, None
        if kind in _LAWS:
            arguments = {
                k: v for k, v in state.items() if k[0] != "_" and k != "kernel"
            }
            new = _LAWS[kind](**arguments).as_fitted(1, state.get("_holds_above"))
        elif kind == "Spliced":
            new = Spliced(state["tail"], state["_kernel"].knots)
        elif kind == "Mixture":
            new = TailAndRest(state["tail"], state["_rest"], state["_weights"])
        vars(self).update(state if new is None else vars(new))
        if new is not None:
            self.__class__ = type(new)


_OLD_NAMES = {
    "distributions.marshall_olkin": ["BivariatePareto"],
    "distributions.block_basu": ["BlockBasuPareto"],
    "distributions.copula_pareto": ["CopulaPareto"],
    "distributions.shocks": ["ShockKernel"],
    "distributions.copula_kernel": ["CopulaKernel"],
    "distributions.shock_sums": ["ShockSums"],
    "distributions.level_sums": ["LevelSums"],
    "distributions.spliced": ["Spliced", "_SplicedKernel", "Knots"],
    "distributions.mixture": ["Mixture", "_MixedSums"],
    "reporting": [],
    "reporting.verdicts": ["_WholeTable"],
}
_UNCHANGED = {"Knots": Knots, "_WholeTable": WholeTable}


def register() -> None:
    """Tell pickle of both forms."""
    _rebuild.__module__ = "bvpa_models"
    for kind in (*_LAWS.values(), Spliced, TailAndRest, Mixture, Book, Comparison):
        copyreg.pickle(kind, _reduce)
    for old, names in _OLD_NAMES.items():
        module = sys.modules[f"bvpa_models.{old}"] = ModuleType(f"bvpa_models.{old}")
        for name in names:
            setattr(module, name, _UNCHANGED.get(name) or type(name, (_Old,), {}))
