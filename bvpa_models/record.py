"""All that is known of one fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from . import advice
from ._typing import Array
from .diagnosis.dependence import Dependence, compare
from .diagnosis.low_values import trusted_chance
from .distributions import Law
from .exceptions import NoPopulationError
from .fitting.family import Draws, Findings, Fit, Replicates, Wald
from .observation.sample import Sample
from .observation.truncation import recorded_share, typical_truncation

DRAWS = 2000
"""So many draws are made at once and kept, unless more are asked for."""


class Tally(NamedTuple):
    """Each column's numbers of values, by how they were observed."""

    exact: tuple[int, ...]
    censored: tuple[int, ...]
    below: tuple[int, ...]


@dataclass(eq=False)
class Record:
    """A fit, its data, and its bootstraps by number of replicates and seed.

    ``margins`` keeps the quantiles behind the table of effects, once the data are gone.
    """

    sample: Sample
    fit: Fit
    retvals: dict[str, Any]
    cautions: list[str]
    bootstraps: dict[tuple[int, int], Replicates] = field(default_factory=dict)
    draws: dict[int, Draws | None] = field(default_factory=dict)
    margins: Array | None = None

    @cached_property
    def findings(self) -> Findings:
        """What the summary needs from the data."""
        family, params = self.fit.family, self.fit.law.params
        llf = family.likelihood.rows(family.kernel, self.sample, params).sum()
        return family.line.findings(self.sample, self.fit, float(llf))

    @cached_property
    def dependence(self) -> Dependence | None:
        """The observed and the fitted dependence, if the data can show it."""
        if self.sample.x is None or self.sample.lacks_pairs:
            return None
        return compare(self.sample, self.fit)

    @cached_property
    def trusted_chance(self) -> float:
        """The chance of exceeding the quantiles from which the dependence holds."""
        return trusted_chance(self.sample, self.fit)

    @cached_property
    def tally(self) -> Tally | None:
        """How the values were observed, if not all in full."""
        if not self.sample.recording.needs:
            return None
        data = self.sample.batch
        exact, below = (flags[0].sum(axis=1) for flags in (data.exact, data.below))
        return Tally(
            *(
                tuple(part.tolist())
                for part in (exact, data.present[0].sum(axis=1) - exact - below, below)
            )
        )

    @cached_property
    def wald(self) -> Wald:
        """The estimates' limiting law."""
        if self.fit.spec.is_own:
            raise ValueError(
                "method='wald' is for maximum likelihood, and not for an estimator of "
                f"your own. {advice.DEFAULT_INTERVAL}"
            )
        wald = self.fit.family.intervals.wald(self.sample, self.fit)
        if wald is None:
            raise ValueError(
                "method='wald' needs a smooth likelihood, and this one jumps at its "
                f"line. {advice.DEFAULT_INTERVAL}"
            )
        return wald

    def default_draws(self, nrep: int = DRAWS) -> Draws | None:
        """Return the draws that stand in for ``nrep`` replicates, if there are any."""
        size = max(nrep, DRAWS)
        if (
            size not in self.draws
            and self.sample.x is not None
            and not self.fit.spec.is_own
        ):
            rule = self.fit.family.intervals
            self.draws[size] = rule.default_draws(self.sample, self.fit, size)
        return self.draws.get(size)

    @cached_property
    def profile(self) -> Array | None:
        """What the bootstrap needs from the data."""
        return self.fit.family.intervals.profile(self.sample, self.fit)

    @property
    def distribution(self) -> Law:
        """The fitted law as users get it: it warns if it is used below thresholds."""
        self.require_no_covariates()
        law, recording = self.fit.law, self.fit.recording
        points = typical_truncation(recording)
        share = float(recorded_share(recording, law.kernel, law.params, points))
        thresholds = (
            None if recording.thresholds is None else recording.thresholds[:, 0]
        )
        return law.as_fitted(share, thresholds, points)

    @property
    def has_population(self) -> bool:
        """Whether the law describes only the large values."""
        return (
            self.fit.recording.thresholds is not None or self.sample.corner is not None
        )

    def require_no_covariates(self) -> None:
        """Refuse to pass one row's parameters off as those of the whole table."""
        if self.fit.recording.covariates:
            raise NoPopulationError(
                "With covariates, each row has its own distribution. Use "
                "get_distribution(row) for one, or population for all the fitted rows."
            )

    @property
    def shared(self) -> Mapping[str, str]:
        """Each parameter that copies another, slopes included, with that other."""
        fit, covariates = self.fit, self.fit.recording.covariates
        shared = dict(fit.family.estimation.shared(fit.spec))
        if covariates.shared:
            names = covariates.names(fit.family.scales)
            shared.update(
                zip(*(names[covariates.of_scale(j)] for j in (1, 0)), strict=True)
            )
        return shared

    @property
    def df_model(self) -> int:
        """The number of free parameters."""
        fit, covariates = self.fit, self.fit.recording.covariates
        # A column with one effect has one slope for each covariate, and not two.
        saved = sum(
            (covariates.codings[j].offset_slopes == 0).sum()
            for j in fit.recording.whole_columns
        )
        return len(set(fit.names) - {*fit.spec.fixed, *self.shared}) - int(saved)

    def criterion(self, charge: float) -> float:
        """Return an information criterion that charges so much for a parameter."""
        return -2 * self.findings.llf + float(charge) * self.df_model

    def without_data(self) -> "Record":
        """Return a record that can do all but look at the data."""
        self.default_draws()
        bare = Record(
            self.sample.without_data(),
            self.fit,
            self.retvals,
            self.cautions,
            dict(self.bootstraps),
            dict(self.draws),
        )
        bare.findings, bare.profile = self.findings, self.profile
        bare.dependence, bare.tally = self.dependence, self.tally
        return bare
