"""Formulas, evaluated by statsmodels and kept in a form that can be saved."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import Model, Results

from .._typing import Array
from ..exceptions import DataError
from .columns import from_other_library

_RESPONSE = "_response"
_OWN_FUNCTIONS = {"C", "I", "Q"}
_NAME = re.compile(r"[^\W\d]\w*")
_QUOTED = re.compile(r"""(?:Q\(\s*(["'])(.*?)\1\s*\))""")


class _Matrix(Model):
    """A statsmodels model whose prediction is the design matrix itself."""

    def predict(self, params: Any, exog: Any = None) -> Array:
        return np.asarray(exog, float)


@dataclass(frozen=True, eq=False)
class Formula:
    """A right-hand side, the variables that it uses, and the other names in it.

    Evaluating it again on the same ``variables`` gives the same coding of categories,
    centres and knots. So they are all that a saved file needs.
    """

    text: str
    variables: pd.DataFrame
    namespace: Mapping[str, Any]

    @classmethod
    def of(cls, text: str, data: pd.DataFrame, scope: Mapping[str, Any]) -> "Formula":
        """Pick out what a formula names, from the data or else from the caller."""
        columns, namespace = {}, {}
        for name in names_in(text):
            if name in _OWN_FUNCTIONS and re.search(rf"\b{name}\s*\(", text):
                continue  # the formula's own, whatever else has that name
            if name in data.columns:
                columns[name] = column_of(data, name)
            elif name in scope and _is_column(scope[name], len(data)):
                columns[name] = pd.Series(scope[name], data.index)
            elif name in scope:
                namespace[name] = scope[name]
        variables = pd.DataFrame(columns, data.index, copy=True)
        return cls(text, variables.reset_index(drop=True), namespace)

    def rows(self, keep: Array) -> "Formula":
        """Keep some rows, and only the categories that they hold."""
        kept = self.variables[keep].reset_index(drop=True)
        for name in kept.select_dtypes("category"):
            kept[name] = kept[name].cat.remove_unused_categories()
        return replace(self, variables=kept)

    def undefined(self) -> Array:
        """Flag the rows in which a variable, or a transform of it, is missing."""
        absent = self.variables.isna().any(axis=1).to_numpy()
        if not absent.all():
            evaluated = self.rows(~absent).model.data.row_labels
            absent = absent.copy()
            absent[~absent] = ~np.isin(np.arange((~absent).sum()), evaluated)
        return absent

    @cached_property
    def model(self) -> Any:
        """The formula as statsmodels evaluated it."""
        frame = _with_plain_types(self.variables).assign(**{_RESPONSE: 0.0})
        call = {
            "_Matrix": _Matrix,
            "_text": f"{_RESPONSE} ~ {self.text}",
            "_frame": frame,
        }
        try:
            with np.errstate(all="ignore"):
                # statsmodels looks other names up in its caller, which this makes ours.
                return eval(
                    "_Matrix.from_formula(_text, _frame, missing='drop')",
                    self._names() | call,
                )
        except Exception as error:  # each formula engine has its own classes
            raise DataError(
                f"The formula {self.text!r} failed: {error} Each name in it must be a "
                "column, or be defined where you call from."
            ) from error

    def _names(self) -> dict[str, Any]:
        """Take from the caller what a saved file could not hold, such as a function."""
        absent = [name for name, value in self.namespace.items() if value is None]
        scope = callers_names() if absent else {}
        return {**self.namespace, **{name: scope.get(name) for name in absent}}

    def matrix(self) -> pd.DataFrame:
        """Return the design matrix, with NaN in the rows that have none."""
        table = pd.DataFrame(
            self.model.exog, self.model.data.row_labels, self.model.exog_names
        )
        return table.reindex(self.variables.index)

    def matrix_for(self, data: pd.DataFrame) -> pd.DataFrame:
        """Code new rows as the fitted ones were."""
        if absent := [name for name in self.variables if name not in data.columns]:
            raise DataError(
                f"The new rows lack {', '.join(map(repr, absent))}. Give every "
                f"variable of the formula {self.text!r}, by name."
            )
        new = pd.DataFrame(index=pd.RangeIndex(len(data)))
        for name, fitted in self.variables.items():
            new[name] = _like(column_of(data, name).reset_index(drop=True), fitted)
        try:
            with np.errstate(all="ignore"):
                found = Results(self.model, np.zeros(1)).predict(_with_plain_types(new))
        except Exception as error:
            raise DataError(
                f"The formula {self.text!r} failed on the new rows: {error} Use only "
                "levels, and for a spline only values, that the fit has seen."
            ) from error
        if not np.isfinite(np.asarray(found)).all():
            raise DataError(
                f"The formula {self.text!r} has no finite value in some of the new "
                "rows. Correct or remove them."
            )
        return pd.DataFrame(
            np.asarray(found).reshape(len(new), -1), columns=self.model.exog_names
        )


def names_in(text: str) -> list[str]:
    """Return the names that a formula may refer to, each once."""
    quoted = [name for _, name in _QUOTED.findall(text)]
    bare = re.sub(r"""(["']).*?\1|\.\w+""", " ", text)
    return list(dict.fromkeys([*quoted, *_NAME.findall(bare)]))


def column_of(data: pd.DataFrame, name: str) -> pd.Series:
    """Return the one column of this name."""
    if isinstance(column := data[name], pd.DataFrame):
        raise DataError(f"The data have several columns named {name!r}. Rename them.")
    return column


def _is_column(value: Any, n: int) -> bool:
    return isinstance(value, pd.Series | np.ndarray) and np.shape(value) == (n,)


def _with_plain_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace pandas' nullable types, which patsy cannot read."""
    plain = frame.infer_objects()
    for name, column in plain.items():
        if isinstance(
            column.dtype, np.dtype | pd.CategoricalDtype | pd.DatetimeTZDtype
        ):
            continue
        plain[name] = pd.Series(column.tolist(), column.index, object).infer_objects()
    return plain


def _like(new: pd.Series, fitted: pd.Series) -> pd.Series:
    """Check new values of a variable, and give them its categories."""
    if new.isna().any():
        raise DataError(
            f"The new rows have a missing value in {fitted.name!r}. Fill it."
        )
    is_categorical = isinstance(fitted.dtype, pd.CategoricalDtype)
    if is_categorical or pd.api.types.is_string_dtype(fitted):
        levels = fitted.unique().tolist()
        if (unseen := ~new.isin(levels)).any():
            raise DataError(
                f"{fitted.name!r} has the level {new[unseen].iloc[0]!r}, which the fit "
                f"has not seen. Use one of {levels[:10]}."
            )
    return new.astype(object).astype(fitted.dtype) if is_categorical else new


def callers_names() -> dict[str, Any]:
    """Return the variables of the user's code that called the package."""
    frame, package = inspect.currentframe(), __name__.partition(".")[0]
    inside = f"{package}.", "functools"
    while frame and frame.f_globals.get("__name__", "").startswith(inside):
        frame = frame.f_back
    return {} if frame is None else {**frame.f_globals, **frame.f_locals}


def read_formulas(
    formula: Any, data: Any, subset: Any = None
) -> tuple[pd.DataFrame, tuple[Formula, ...]]:
    """Return the two columns, and each one's right-hand side."""
    data, scope = from_other_library(data), callers_names()
    if isinstance(data, Mapping) or getattr(
        getattr(data, "dtype", None), "names", None
    ):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            "A formula needs a table with named columns, such as a DataFrame."
        )
    data = data if subset is None else data.loc[subset]
    responses: dict[str, Any] = {}
    sides = []
    for text in formula if isinstance(formula, list | tuple) else [formula]:
        left, tilde, right = str(text).partition("~")
        side = Formula.of(right.strip(), data, scope)
        for term in _terms(left) if tilde else ():
            responses.update([_response(term, data, scope)])
            sides.append(side)
    if len(responses) != 2 or len(sides) != 2:
        raise DataError(
            "The formula must name two columns, as 'a + b ~ x' or ['a ~ x', 'b ~ 1'], "
            f"but is {formula!r}."
        )
    return pd.DataFrame(responses, data.index), tuple(sides)


def _terms(left: str) -> list[str]:
    """Divide at each plus sign that is outside brackets."""
    terms, depth = [""], 0
    for character in left:
        depth += (character in "([") - (character in ")]")
        if character == "+" and depth == 0:
            terms.append("")
        else:
            terms[-1] += character
    return [term.strip() for term in terms if term.strip()]


def _response(
    term: str, data: pd.DataFrame, scope: Mapping[str, Any]
) -> tuple[str, Any]:
    quoted = _QUOTED.fullmatch(term)
    if (name := quoted[2] if quoted else term) in data.columns:
        return name, column_of(data, name).array
    formula = Formula.of(f"0 + {term}", data, scope)
    present = ~formula.variables.isna().any(axis=1).to_numpy()
    matrix, values = formula.rows(present).matrix(), np.full(len(data), np.nan)
    if matrix.shape[1] != 1:
        raise DataError(f"{term!r} must be one column of numbers, left of the ~.")
    values[present] = matrix.iloc[:, 0]
    return term, values
