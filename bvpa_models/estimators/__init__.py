"""Arrays in, estimates out, with a leading batch axis. No pandas and no warnings."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..distributions import BivariatePareto, BlockBasuPareto, ParetoFamily
from .block_basu import block_basu_mle
from .closed_form import closed_form
from .em import Variant, fixed_point_move, gradient_move
from .line_mle import line_mle
from .spec import Estimate, Spec

__all__ = ["METHODS", "Method"]


class Method(NamedTuple):
    """An estimator, with the name that a summary gives it.

    ``on_line`` says that it uses the rows observed on the singular line.
    """

    title: str
    estimate: Callable[..., Estimate]
    on_line: bool = False
    penalised: bool = False

    @property
    def iterates(self) -> bool:
        """Whether it is an EM variant, with a start, a path and a stopping rule."""
        return isinstance(self.estimate, Variant)

    def needs_guide(self, spec: Spec) -> bool:
        """Whether a sample's line must be located before the estimator runs."""
        wanted = spec.line_known or not self.iterates
        return self.on_line and wanted and not spec.independent


METHODS: dict[type[ParetoFamily], dict[str, Method]] = {
    BivariatePareto: {
        "mod1": Method("modified EM 1", Variant()),
        "mod2": Method("modified EM 2", Variant(gradient_move)),
        "mod3": Method("modified EM 3", Variant(fixed_point_move)),
        "mod4": Method("modified EM 4", Variant(fixed_point_move, two_loops=True)),
        "em": Method("EM on observed counts", Variant(observed=True), on_line=True),
        "latent": Method("latent-shock EM", Variant(fixed_point_move, latent=True)),
        "closed_form": Method("limit of the EMs", closed_form),
        "mle": Method("maximum likelihood", line_mle, on_line=True),
        "pmle": Method(
            "penalised likelihood",
            partial(line_mle, penalised=True),
            on_line=True,
            penalised=True,
        ),
    },
    BlockBasuPareto: {"mle": Method("maximum likelihood", block_basu_mle)},
}
