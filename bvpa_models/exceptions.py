"""The errors and warnings of the package, one class for each kind."""

__all__ = [
    "BootstrapWarning",
    "DataError",
    "HeaderWarning",
    "LightTailWarning",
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


class HeaderWarning(UserWarning):
    """The column names look like a row of data that was read as a header."""


class LightTailWarning(UserWarning):
    """The tails are too light for the model, and only a penalty gives an estimate."""


class TiedMinimumWarning(UserWarning):
    """Many rows sit at a column's minimum, which distorts its scale and shape."""


class NoSingularRowsWarning(UserWarning):
    """The unmodified EM found no row on the line, so it cannot estimate alpha0."""


class BootstrapWarning(UserWarning):
    """Some replicates have no finite estimate, or there are too few of them."""
