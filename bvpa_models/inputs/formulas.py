"""Formulas, evaluated by statsmodels and kept in a form that can be saved."""

import datetime as dt
import inspect
import pickle
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula
from statsmodels.formula import handle_formula_data

from .._typing import Array
from ..exceptions import DataError, warn
from ..regression.identified import check_count
from .columns import as_named, with_categories, without_index

_RESPONSE = "_response"
_OWN_FUNCTIONS = {"C", "I", "Q"}
_OFFSET = re.compile(r"\boffset\s*\(")
_NAME = re.compile(r"[^\W\d]\w*")
_BRACKETS = re.compile(r"([\w.]*)\(([^()]*)\)")
_DATE_AS_TEXT = r"\d{4}-\d\d?-\d\d?\b|\d\d?[/.]\d\d?[/.]\d{2,4}\b"
_QUOTED = re.compile(r"""(?:Q\(\s*(["'])(.*?)\1\s*\))""")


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
            if (
                name == "offset"
                and _OFFSET.search(text)
                and not callable(scope.get(name))
            ):
                continue
            if name in data.columns:
                columns[name] = column_of(data, name)
            elif name in scope and _is_column(scope[name], len(data)):
                column = pd.Series(without_index(scope[name]), data.index)
                columns[name] = with_categories(column)
            elif name in scope:
                namespace[name] = scope[name]
        variables = _with_plain_types(pd.DataFrame(columns, data.index, copy=True))
        if _OFFSET.search(text) and re.search(
            r"[:*/]\s*@|@\s*[:*/]|-\s*@", _outline(text)
        ):
            raise DataError(
                "An offset cannot be part of an interaction. Add it with +."
            )
        for name, column in variables.items():
            _check_bare_term(text, name, column)
            _check_levels(text, name, column)
        return cls(text, variables, namespace).rows(np.ones(len(data), bool))

    def __reduce__(self) -> tuple[Any, ...]:
        # The engine's coding cannot be pickled, and is worked out again when needed.
        names = {name: _portable(value) for name, value in self.namespace.items()}
        return Formula, (self.text, self.variables, names)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Formula":
        return self  # it never changes, and so a copy keeps every function

    def is_offset(self, term: str) -> bool:
        """Say whether a term is an offset. A caller's own function has precedence."""
        return bool(_OFFSET.match(term)) and "offset" not in self.namespace

    def rows(self, keep: Array) -> "Formula":
        """Keep some rows, and only the categories that they hold."""
        kept = self.variables.iloc[keep].reset_index(drop=True)
        for name in kept.select_dtypes("category"):
            kept[name] = kept[name].cat.remove_unused_categories()
        return replace(self, variables=kept)

    def undefined(self) -> Array:
        """Flag the rows in which a variable, or a transform of it, is missing."""
        absent = self.variables.isna().any(axis=1).to_numpy()
        if not absent.all():
            evaluated = self.rows(~absent)._evaluated[0].index  # noqa: SLF001
            absent = absent.copy()
            absent[~absent] = ~np.isin(np.arange((~absent).sum()), evaluated)
        return absent

    @cached_property
    def _evaluated(self) -> tuple[pd.DataFrame, Any]:
        """The rows that have a value, and the engine's record of how it coded them."""
        frame, names = _with_plain_types(self.variables), self._names()
        if not hasattr(statsmodels.formula, "options"):  # 0.14 has only patsy
            names = import_module("patsy").EvalEnvironment([names])
        try:
            with np.errstate(all="ignore"):
                (_, matrix), _, coding = handle_formula_data(
                    frame.assign(**{_RESPONSE: 0.0}),
                    None,
                    f"{_RESPONSE} ~ {self.text}",
                    names,
                )
        except Exception as error:  # each formula engine has its own classes
            raise DataError(
                f"The formula {self.text!r} failed: {error} Each name in it must be a "
                "column, or be defined where you call from."
            ) from error
        return pd.DataFrame(matrix), coding

    def _names(self) -> Any:
        """Take from the caller what a saved file could not hold, such as a function."""
        scope = callers_names()
        found = {
            name: scope.get(name) if value is None else value
            for name, value in self.namespace.items()
        }
        # A name that is still missing may be one of the engine's own.
        return ({"offset": np.positive} if _OFFSET.search(self.text) else {}) | {
            name: value
            for name, value in found.items()
            if value is not None or name in scope
        }

    def matrix(self) -> pd.DataFrame:
        """Return the design matrix, with NaN in the rows that have none."""
        return self._evaluated[0].astype(float).reindex(self.variables.index)

    def check_overflow(self) -> None:
        """Refuse a term whose integers have outgrown 64 bits."""
        integers = self.variables.select_dtypes("integer")
        large = [name for name, x in integers.items() if x.abs().max() > 1000]
        if not (large and "*" in self.text):
            return
        twin = replace(
            self, variables=self.variables.astype(dict.fromkeys(large, float))
        )
        try:
            floats = twin.matrix().to_numpy()
        except DataError:  # the formula needs integers, as for an index
            return
        if (np.abs(floats) >= 2.0**63).any() and not np.allclose(self.matrix(), floats):
            raise DataError(
                f"The formula {self.text!r} overflows, as {large} are integers. "
                "Convert them with astype(float)."
            )

    def matrix_for(self, data: pd.DataFrame) -> Array:
        """Code new rows as the fitted ones were.

        The two are evaluated together. A term such as ``x - x.min()`` then means what
        it meant in the fit, and one that does not shows itself by changing the fitted
        rows.
        """
        if absent := [name for name in self.variables if name not in data.columns]:
            raise DataError(
                f"The new rows lack {', '.join(map(repr, absent))}. Give every "
                f"variable of the formula {self.text!r}, by name."
            )
        new = pd.DataFrame(index=pd.RangeIndex(len(data)))
        for name, fitted in self.variables.items():
            new[name] = _like(column_of(data, name), fitted).reset_index(drop=True)
        parts = [_with_plain_types(part) for part in (new, self.variables) if len(part)]
        found = self._coded(pd.concat(parts, ignore_index=True))
        if not (is_finite := np.isfinite(found[: len(new)]).all(axis=1)).all():
            raise DataError(
                f"The formula {self.text!r} has no finite value in some of the new "
                f"rows, the first in row {data.index[is_finite.argmin()]}. Correct or "
                "remove them."
            )
        before = self.matrix()
        change = np.abs(found[len(new) :] - before.to_numpy()).max(axis=0)
        if (changed := ~(change <= 1e-10 * before.abs().max().to_numpy())).any():
            raise DataError(
                f"The term {before.columns[changed.argmax()]!r} depends on the other "
                "rows of the table, so it has no value for these. Fit again with "
                "center(x) or standardize(x), which remember the fitted rows, or "
                "with a constant, as in I(x - 2000)."
            )
        return found[: len(new)]

    def _coded(self, frame: pd.DataFrame) -> Array:
        """Apply the fit's levels, centres and knots to a table."""
        coding = self._evaluated[1]
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                # For an unseen level, formulaic only warns and gives the reference
                # level.
                warnings.filterwarnings("error", ".*outside of the nominated levels")
                if hasattr(coding, "get_model_matrix"):
                    found = coding.get_model_matrix(
                        frame, context=self._names(), na_action="ignore"
                    )
                else:
                    patsy = import_module("patsy")
                    keep = patsy.NAAction(NA_types=[])
                    (found,) = patsy.build_design_matrices([coding], frame, keep)
        except Exception as error:
            cause = f"{error} Use only levels and values like those of the fit."
            if re.search("outermost knots|extend beyond", str(error)):
                cause = (
                    "some lie beyond the knots of a spline. Fit again with its "
                    "lower_bound= and upper_bound= wide enough, or with a straight "
                    "line."
                )
            elif "outside of the nominated levels" in str(error):
                level = "".join(re.findall(r"\{.*?\}", str(error))[:1])
                cause = f"the fit has not seen the level {level}. Leave those rows out."
            raise DataError(
                f"The formula {self.text!r} failed on the new rows: {cause}"
            ) from error
        return np.asarray(found, float)


@dataclass
class _Import:
    """Stands for a module in a pickle, and comes out as that module."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return module_or_none, (self.name,)


def module_or_none(name: str) -> ModuleType | None:
    """Import a module if it is there. Only predictions need it."""
    try:
        return import_module(name)
    except ImportError:
        return None


def _portable(value: Any) -> Any:
    """Return what can be pickled, or None for what the caller must supply again."""
    if isinstance(value, ModuleType):
        return _Import(value.__name__)
    try:
        pickle.dumps(value)
    except Exception:  # an object may refuse with any class
        return None
    return value


def names_in(text: str) -> list[str]:
    """Return the names that a formula may refer to, each once."""
    quoted = [name for _, name in _QUOTED.findall(text)]
    bare = re.sub(r"""(["']).*?\1|\.\w+|\w+\s*=(?!=)""", " ", text)
    return list(dict.fromkeys([*quoted, *_NAME.findall(bare)]))


def _outline(text: str) -> str:
    """Drop each call and open any other brackets, leaving @ for an offset."""
    bare = _QUOTED.sub(lambda quoted: quoted[2], text)
    while _BRACKETS.search(bare):
        bare = _BRACKETS.sub(
            lambda part: {"": f" {part[2]} ", "offset": "@"}.get(part[1], " "), bare
        )
    return bare


def _is_bare(text: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", _outline(text)))


def _check_bare_term(text: str, name: str, column: pd.Series) -> None:
    """Keep dates, and numbers that were read as text, from passing for categories."""
    if not _is_bare(text, name):
        return
    for first in column.dropna().head(1):
        is_text = isinstance(first, str) and re.match(_DATE_AS_TEXT, first)
        if is_text or isinstance(first, dt.date | dt.timedelta | pd.Period):
            raise DataError(
                f"{name!r} holds dates or durations, and each would become a category. "
                "For a trend, make it a number, as with pandas.to_datetime(dates).dt."
                f"year. If categories are meant, write C({name}.astype(str))."
            )
        if isinstance(first, str) and not isinstance(column.dtype, pd.CategoricalDtype):
            levels = pd.Series(column.dropna().unique())
            is_number = pd.to_numeric(levels, errors="coerce").notna()
            if is_number.sum() > 10:  # fewer may well be codes
                warn(
                    UserWarning(
                        f"{name!r} has text, such as {levels[is_number.argmin()]!r}, "
                        "so each of its numbers becomes a category. Convert it with "
                        f"pandas.to_numeric. If categories are meant, write C({name})."
                    )
                )


def _check_levels(text: str, name: str, column: pd.Series) -> None:
    """Refuse too many categories, before their dummies fill the memory."""
    called = rf"""\bC\(\s*(Q\(\s*["'])?{re.escape(name)}["')\s]*[,)]"""
    is_text = column.dtype.kind in "OU" and _is_bare(text, name)
    if is_text or re.search(called, text):
        check_count(column.nunique() - 1, f"The categories of {name!r}")


def column_of(data: pd.DataFrame, name: str) -> pd.Series:
    """Return the one column of this name."""
    if isinstance(column := data[name], pd.DataFrame):
        raise DataError(f"The data have several columns named {name!r}. Rename them.")
    return with_categories(column)


def _is_column(value: Any, n: int) -> bool:
    is_foreign = without_index(value) is not value
    return (is_foreign or isinstance(value, pd.Series | np.ndarray)) and np.shape(
        value
    ) == (n,)


def _with_plain_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Give every variable a type that both engines compute with alike."""
    plain = frame.infer_objects()
    for name, column in plain.items():
        if not isinstance(
            column.dtype, np.dtype | pd.CategoricalDtype | pd.DatetimeTZDtype
        ):  # patsy cannot read pandas' nullable types
            column = pd.Series(column.tolist(), column.index, object).infer_objects()
        plain[name] = _widened(column)
    return plain


def _widened(column: pd.Series) -> pd.Series:
    """Give numbers 64 bits and a sign, or terms overflow and lose digits unnoticed."""
    if column.dtype.kind in "iu" and not (column > np.iinfo(np.int64).max).any():
        return column.astype(np.int64)  # as floats, levels would get other names
    if column.dtype.kind == "f" or pd.api.types.infer_dtype(column) == "decimal":
        return column.where(column.notna(), np.nan).astype(float)
    return column


def _like(new: pd.Series, fitted: pd.Series) -> pd.Series:
    """Check new values of a variable, and give them its categories."""
    if new.isna().any():
        raise DataError(
            f"The new rows have a missing value in {fitted.name!r}, the first in row "
            f"{new.isna().idxmax()}. Fill it."
        )
    is_categorical = isinstance(fitted.dtype, pd.CategoricalDtype)
    if fitted.dtype.kind == "M" and new.dtype.kind != "M":
        return pd.to_datetime(new)
    if is_categorical or pd.api.types.is_string_dtype(fitted):
        levels = fitted.unique().tolist()
        # A saved file holds levels of unusual types as text.
        new = new.astype(object).where(new.isin(levels), new.astype(object).map(str))
        if (unseen := ~new.isin(levels)).any():
            raise DataError(
                f"{fitted.name!r} has the level {new[unseen].iloc[0]!r}, which the fit "
                f"has not seen, in row {unseen.idxmax()}. Use one of {levels[:10]}."
            )
    return new.astype(fitted.dtype) if is_categorical else new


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
    data, scope = as_named(data), callers_names()
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            "A formula needs a table with named columns, such as a DataFrame."
        )
    data = data if subset is None else _subset(data, subset)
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


def _subset(data: pd.DataFrame, subset: Any) -> pd.DataFrame:
    """Select rows by flags or by labels."""
    subset = without_index(subset)
    if hasattr(subset, "to_numpy") and not isinstance(subset, pd.Series | pd.Index):
        subset = subset.to_numpy()  # another library's column, which has no index
    try:
        rows = data.loc[subset]
    except Exception as error:  # pandas has many classes for this
        rows = error
    if not isinstance(rows, pd.DataFrame):
        raise DataError(
            "subset must be one true or false for each row, or a list of row labels. "
            "Or else filter the table first."
        )
    return rows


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
