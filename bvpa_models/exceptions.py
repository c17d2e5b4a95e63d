"""The errors and warnings of the package, one class for each kind."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = [
    "BootstrapWarning",
    "CensoringWarning",
    "DataError",
    "HeaderWarning",
    "LightTailWarning",
    "MisfitWarning",
    "NoEstimateError",
    "NoLineError",
    "NoSingularRowsWarning",
    "TiedMinimumWarning",
]


class DataError(ValueError):
    """The input is not two columns of finite numbers."""


class NoEstimateError(ValueError):
    """The data are valid, but the estimator has no finite value on them."""


class NoLineError(NoEstimateError):
    """The estimator needs the singular line, and the data hold none."""


class NoPopulationError(ValueError, AttributeError):
    """The results have no such law, so ``hasattr`` says that it is absent."""


class HeaderWarning(UserWarning):
    """The column names look like a row of data that was read as a header."""


class LightTailWarning(UserWarning):
    """The tails are too light for the model, and only a penalty gives an estimate."""


class TiedMinimumWarning(UserWarning):
    """Many rows sit at a column's minimum, which distorts its scale and shape."""


class NoSingularRowsWarning(UserWarning):
    """The unmodified EM found no row on the line, so it cannot estimate alpha0."""


class BootstrapWarning(UserWarning):
    """Replicates failed or are too few, or an interval had to be stretched."""


class CensoringWarning(UserWarning):
    """Values pile up at a column's maximum, and no censoring was given."""


class MisfitWarning(UserWarning):
    """The model cannot describe something that these data plainly show."""


_HELD: ContextVar[list[Warning] | None] = ContextVar("held", default=None)


@contextmanager
def held_back() -> Iterator[list[Warning]]:
    """Collect this thread's warnings, as Python's filters belong to the process."""
    held: list[Warning] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(warning: Warning) -> None:
    """Issue a warning at the line of the user's code that caused it."""
    if (held := _HELD.get()) is not None:
        held.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
