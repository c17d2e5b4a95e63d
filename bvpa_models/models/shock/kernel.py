"""Unchecked formulas that both laws share.

With ``y_j = log1p((x_j - mu_j) / sigma_j)``, both laws are one mixture. The smaller
``y`` is exponential with rate ``S = alpha0 + alpha1 + alpha2``. Independently of it,
the row is in group 0 (``y_1 = y_2``), 1 (``y_1 < y_2``) or 2 (``y_1 > y_2``), and the
larger ``y_j`` exceeds the smaller by an exponential with rate ``alpha0 + alpha_j``.
The laws differ only in the groups' probabilities, called ``shares``.

Samples have shape ``(..., 2, n)``, parameters ``(..., 7)``, ``alpha`` and ``shares``
``(..., 3)``; the leading axes are a batch.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from ..._typing import Array, Random
from ...distributions.kernel import Kernel
from ...numerics.limits import EPS

NAMES = ("mu1", "mu2", "sigma1", "sigma2", "alpha0", "alpha1", "alpha2")
MU = slice(2)
SIGMA = slice(2, 4)
ALPHA = slice(4, 7)
ALPHA0 = 4
OWN_SHAPES = slice(5, 7)
"""Where each kind of parameter stands. A column's own shape is ``alpha_j``."""


def margin_shapes(alpha: Array) -> Array:
    """Return the margins' tail indices, ``alpha0 + alpha_j``."""
    return alpha[..., :1] + alpha[..., 1:]


def standardise(x: Array, params: Array) -> Array:
    """Return ``(x - mu) / sigma``."""
    with np.errstate(over="ignore"):
        return (x - params[..., MU, None]) / params[..., SIGMA, None]


def label_rows(z: Array, tolerance: Array | float = 0.0) -> Array:
    """Label standardised rows by their group: 0, 1 or 2."""
    with np.errstate(invalid="ignore"):
        gap = z[..., 0, :] - z[..., 1, :]
    off_line = (np.abs(gap) > tolerance) | np.isinf(gap)
    return off_line * (np.int8(1) + (gap > 0))


def split(x: Array, params: Array, error: Array | float = 0.0) -> Array:
    """Label rows, allowing for floating point and a further ``error`` in each value."""
    z = standardise(x, params)
    # Storing x loses half an ulp of x; standardising loses a few ulps of z.
    slack = (2 * EPS * np.abs(x) + error) / params[..., SIGMA, None]
    slack += 4 * EPS * (1 + np.abs(z))
    return label_rows(z, slack.sum(axis=-2))


def log_margin_sf(y: Array, shape: Array, other: Array, surplus: Array) -> Array:
    """Return the log survival function of one ``y``; see :func:`margin_terms`."""
    return np.log1p(surplus * y * exprel(-other * y)) - shape * y


def log_margin_pdf(y: Array, shape: Array, other: Array, surplus: Array) -> Array:
    """Return the log density of one ``y``."""
    rising = surplus * (shape * y * exprel(-other * y) - np.exp(-other * y))
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(shape + rising, 0)) - shape * y


def margin_level(hazard: Array, shape: Array, other: Array, surplus: Array) -> Array:
    """Return the ``y`` at which :func:`log_margin_sf` is ``-hazard``."""
    # That function is concave, so Newton's method converges from any start.
    is_inside = (hazard > 0) & (hazard < np.inf)
    target = np.where(is_inside, hazard, 1)
    y = target / shape
    for _ in range(60):
        log_sf = log_margin_sf(y, shape, other, surplus)
        rate = np.exp(log_margin_pdf(y, shape, other, surplus) - log_sf)
        step = (log_sf + target) / rate
        y = y + step
        if (np.abs(step) < 1e-14 * (1 + y)).all():
            break
    return np.where(is_inside, y, hazard)


def margin_terms(alpha: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Return each margin's tail index, the other ``alpha``, and a surplus rate.

    The surplus says how much more often the margin is the larger one than under
    Marshall-Olkin. Where it is zero, the margin is Lomax.
    """
    other = alpha[..., :0:-1]
    surplus = shares[..., :0:-1] * alpha.sum(axis=-1, keepdims=True) - other
    return margin_shapes(alpha), other, surplus


@dataclass(frozen=True)
class ShockKernel(Kernel):
    """Marshall-Olkin if it ``has_line``, and otherwise Block-Basu."""

    has_line: bool
    names = NAMES

    def shares(self, params: Array) -> Array:
        """Return the three groups' probabilities."""
        weights = np.where([self.has_line, True, True], params[..., ALPHA], 0)
        return weights / weights.sum(axis=-1, keepdims=True)

    def singular_mass(self, params: Array) -> Array:
        return self.shares(params)[..., 0]

    def rates(self, params: Array) -> Array:
        return margin_shapes(params[..., ALPHA])

    def levels(self, x: Array, params: Array) -> Array:
        # A finite stand-in for infinity keeps inf - inf out of the formulas.
        return np.minimum(np.log1p(np.maximum(standardise(x, params), 0)), 1e200)

    def values(self, y: Array, params: Array) -> Array:
        with np.errstate(over="ignore"):
            x = np.expm1(y)
            x *= params[..., SIGMA, None]
        x += params[..., MU, None]
        return x

    @np.errstate(over="ignore")
    def rescaled(
        self, params: Array, origins: Array, log_factors: Array, rise: Array
    ) -> Array:
        # Shock models have no thresholds with covariates, so only the scales change.
        moved = params.copy()
        moved[..., SIGMA] *= np.exp(log_factors)
        return moved

    @np.errstate(divide="ignore", invalid="ignore")
    def mean_excess(self, y: Array, params: Array) -> Array:
        # The integral of the survival function. Block-Basu is asked only at y = 0.
        shape, other, surplus = margin_terms(params[..., ALPHA], self.shares(params))
        z = np.where(
            shape > 1, (1 + surplus / (shape + other - 1)) / (shape - 1), np.inf
        )
        return (params[..., SIGMA] * z)[..., None] * np.exp(y)

    def split(self, x: Array, params: Array, error: Array | float = 0.0) -> Array:
        """Label rows by group, each value being known to within ``error``."""
        if self.has_line:
            return split(x, params, error)
        # The line has probability 0, so a row near it is not taken to be on it.
        return label_rows(standardise(x, params))

    def draw(
        self, rng: Random, params: Array, batch: int, n: int
    ) -> tuple[Array, Array]:
        shares, rates = self.shares(params), self.rates(params)
        smaller, gap = rng.standard_exponential((2, batch, n))
        uniform = rng.random((batch, n))
        first, second = uniform < shares[1], uniform >= 1 - shares[2]
        smaller /= params[ALPHA].sum()
        y = np.empty((batch, 2, n))
        for j, is_larger in enumerate((second, first)):
            np.multiply(gap, is_larger, out=y[:, j])
            y[:, j] /= rates[j]
            y[:, j] += smaller
        return self.values(y, params), first + np.int8(2) * second

    def draw_above(
        self, rng: Random, params: Array, entry: Array, batch: int
    ) -> tuple[Array, Array]:
        # Marshall-Olkin's shocks have no memory, so each starts afresh at its entry.
        with np.errstate(divide="ignore"):
            times = (
                rng.standard_exponential((batch, 3, entry.shape[1]))
                / params[ALPHA, None]
            )
        times += np.vstack([entry.max(axis=0), entry])
        y = np.minimum(times[:, :1], times[:, 1:])
        return self.values(y, params), label_rows(y)

    @np.errstate(all="ignore")
    def level_given(self, y: Array, hazard: Array, params: Array, j: int) -> Array:
        shares, rates = self.shares(params), self.rates(params)
        total = params[ALPHA].sum()
        # From the top down, the other level is the later one, on the line, or earlier.
        unit = total * y + self.log_level_pdf(y, params, j) - np.log(total)
        to_later = unit - np.log(shares[1 + j])
        to_line = unit - np.log(shares[1 + j] + shares[0])
        later = y + (hazard - to_later) / rates[1 - j]
        rate, share = (
            max(total - rates[j], 1e-100),
            np.expm1(-hazard) / np.expm1(-to_line),
        )
        earlier = -np.log1p(share * np.expm1(-rate * y)) / rate
        # There the logarithm's argument is 1 less nearly 1, which loses its digits.
        far = np.exp(-hazard) - np.exp(-to_line) + np.exp(-rate * y)
        earlier = np.where(
            np.minimum(hazard, rate * y) > 25, -np.log(far) / rate, earlier
        )
        return np.select([hazard > to_later, hazard >= to_line], [later, y], earlier)

    def log_level_pdf(self, y: Array, params: Array, j: int) -> Array:
        terms = margin_terms(params[ALPHA], self.shares(params))
        return log_margin_pdf(y, *(term[j] for term in terms))

    def log_margins_pdf(self, x: Array, params: Array) -> Array:
        y = self.levels(x, params)
        logs = np.array([self.log_level_pdf(y[j], params, j) for j in (0, 1)])
        return np.where(
            x < params[MU, None], -np.inf, logs - y - np.log(params[SIGMA, None])
        )

    def log_conditional_sf(self, y: Array, params: Array, j: int) -> Array:
        given, other, total = y[j], y[1 - j], params[ALPHA].sum()
        gap = np.abs(given - other)
        with np.errstate(divide="ignore", invalid="ignore"):
            earlier = (
                np.log(self.shares(params)[1 + j] * total)
                - self.rates(params)[1 - j] * gap
            )
            # Past the smaller level, the law starts afresh. A tie is not an exceedance.
            rest = np.where(
                (given <= other) & (other > 0),
                earlier,
                self.log_level_pdf(gap, params, j),
            )
            return (
                rest
                - total * np.minimum(given, other)
                - self.log_level_pdf(given, params, j)
            )

    def log_margins_sf(self, y: Array, params: Array) -> Array:
        terms = margin_terms(params[..., ALPHA], self.shares(params))
        return log_margin_sf(y, *(term[..., None] for term in terms))

    def margin_levels(self, hazards: Array, params: Array) -> Array:
        if self.has_line:
            return super().margin_levels(hazards, params)
        terms = margin_terms(params[..., ALPHA], self.shares(params))
        # Newton's step divides by the density, which can vanish at the location.
        hazards = np.where(hazards > 0, np.maximum(hazards, 1e-12), hazards)
        return margin_level(hazards, *(term[..., None] for term in terms))

    def log_sf(self, y: Array, params: Array) -> Array:
        # The law has no memory along the diagonal, so one margin finishes the job.
        smaller = y.min(axis=-2, keepdims=True)
        beyond = self.log_margins_sf(y - smaller, params).sum(axis=-2)
        return beyond + self.log_minimum_sf(smaller[..., 0, :], params)

    def log_minimum_sf(self, smaller: Array, params: Array) -> Array:
        return -params[..., ALPHA].sum(axis=-1, keepdims=True) * smaller

    def logpdf(self, x: Array, params: Array, labels: Array | None = None) -> Array:
        """Return ``f_0``, ``f_1`` or ``f_2`` of the paper's Section 2, by group."""
        labels = self.split(x, params) if labels is None else labels
        shares, shapes = self.shares(params), self.rates(params)
        total, log_sigma = params[ALPHA].sum(), np.log(params[SIGMA])
        y = self.levels(x, params)
        middle, gap = y.mean(axis=0), np.abs(y[0] - y[1])
        with np.errstate(divide="ignore"):
            on_line, first, second = np.log(shares * total * [1, shapes[1], shapes[0]])
        # With no mass on the line, a point on it takes the mean of the two sides.
        constant = np.array([(first + second) / 2, first, second]) - log_sigma.sum()
        rate = np.array([shapes.mean(), shapes[1], shapes[0]])
        density = constant[labels] - total * y.min(axis=0) - rate[labels] * gap
        density -= 2 * middle
        if shares[0] > 0:
            singular = on_line - log_sigma[0] - (total + 1) * middle
            density = np.where(labels == 0, singular, density)
        outside = ((x < params[MU, None]) | np.isinf(x)).any(axis=0)
        return np.where(outside, -np.inf, density)
