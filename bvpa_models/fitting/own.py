"""A user's own estimator, in the form that ours have."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import held_back
from ..observation.batch import Batch
from .options import as_params
from .spec import FINITE, OUTSIDE, Callback, Estimate, Hint, Spec

_FAILURES = ValueError, ArithmeticError, RuntimeError
"""Any other error is a fault in the function, and not a sample without an estimate."""


@dataclass(frozen=True)
class OwnEstimator:
    """A ``function`` of a model that returns its parameters.

    ``model`` is the user's, without its data. If ``strict``, a failure is raised, and
    not counted.
    """

    function: Callable[[Any], Any]
    model: Any
    strict: bool = False

    @property
    def name(self) -> str:
        """The function's name. The brackets tell it from any method of ours."""
        return f"{getattr(self.function, '__name__', type(self.function).__name__)}()"

    def __call__(
        self,
        data: Batch,
        spec: Spec,
        hint: Hint | None = None,
        callback: Callback | None = None,
    ) -> Estimate:
        """Call the function on each sample. A failure keeps the start's values."""
        params = np.full((len(data), len(spec.names)), np.nan)
        for i in range(len(data)):
            x, censored, gaps = (
                None if table is None else table[i].copy()
                for table in (data.x, data.censored, data.gap_weights)
            )
            sample = replace(
                self.model.sample, x=x, censored=censored, gap_weights=gaps
            )
            if not self.strict:
                sample = replace(sample, recording=data.recording, index=None)
            sample.values.flags.writeable = False
            params[i] = self._estimate(self.model.with_sample(sample), spec)
        failed = np.isnan(params).any(axis=1)
        if hint is not None:
            params[failed] = hint.params[failed]
        return Estimate.direct(params, np.where(failed, OUTSIDE, FINITE))

    def _estimate(self, model: Any, spec: Spec) -> Array | float:
        """Return one sample's parameters, or NaN."""
        if self.strict:
            found = self.function(model)
        elif (found := self._on_a_replicate(model)) is None:
            return np.nan
        name = f"What {self.name} returns"
        params = as_params(getattr(found, "params", found), spec.names, name)
        try:
            model.family.law(params)
        except ValueError as error:
            if self.strict:
                raise ValueError(f"{name} is no distribution: {error}") from None
            return np.nan
        if not np.allclose(params[~spec.free], spec.known[~spec.free], atol=0):
            raise ValueError(
                f"This fit holds {dict(spec.fixed)}, but {self.name} returned other "
                "values. Make it return those."
            )
        return params

    def _on_a_replicate(self, model: Any) -> Any:
        """Call the function, or return None. The fit to the data gave the warnings."""
        with suppress(*_FAILURES), held_back(), np.errstate(all="ignore"):
            return self.function(model)
        return None
