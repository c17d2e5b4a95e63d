"""Unchecked formulas that both laws share.

With ``y_j = log1p((x_j - mu_j) / sigma_j)``, both laws are one mixture. The smaller
``y`` is exponential with rate ``S = alpha0 + alpha1 + alpha2``. Independently of it,
the row is in group 0 (``y_1 = y_2``), 1 (``y_1 < y_2``) or 2 (``y_1 > y_2``), and the
larger ``y_j`` exceeds the smaller by an exponential with rate ``alpha0 + alpha_j``.
The laws differ only in the groups' probabilities, called ``shares``.

Samples have shape ``(..., 2, n)``, parameters ``(..., 7)``, ``alpha`` and ``shares``
``(..., 3)``; the leading axes are a batch.
"""

import numpy as np
from scipy.special import exprel

from .._typing import Array

EPS = float(np.finfo(float).eps)


def margin_shapes(alpha: Array) -> Array:
    """Return the margins' tail indices, ``alpha0 + alpha_j``."""
    return alpha[..., :1] + alpha[..., 1:]


def standardise(x: Array, params: Array) -> Array:
    """Return ``(x - mu) / sigma``."""
    with np.errstate(over="ignore"):
        return (x - params[..., :2, None]) / params[..., 2:4, None]


def to_exponential(x: Array, params: Array) -> Array:
    """Return ``y``, with points below the support moved onto its edge."""
    # A finite stand-in for infinity keeps inf - inf out of the formulas.
    return np.minimum(np.log1p(np.maximum(standardise(x, params), 0)), 1e200)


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
    slack = (2 * EPS * np.abs(x) + error) / params[..., 2:4, None]
    slack += 4 * EPS * (1 + np.abs(z))
    return label_rows(z, slack.sum(axis=-2))


def draw(
    rng: np.random.Generator | np.random.RandomState,
    params: Array,
    shares: Array,
    batch: int,
    n: int,
) -> tuple[Array, Array]:
    """Draw ``batch`` samples from one parameter vector, with each row's group."""
    alpha = params[4:]
    smaller, excess = rng.standard_exponential((2, batch, n))
    uniform = rng.random((batch, n))
    first, second = uniform < shares[1], uniform >= 1 - shares[2]
    smaller /= alpha.sum()
    x = np.empty((batch, 2, n))
    for j, is_larger in enumerate((second, first)):
        y = excess * is_larger
        y /= alpha[0] + alpha[1 + j]
        y += smaller
        with np.errstate(over="ignore"):
            np.expm1(y, out=y)
            y *= params[2 + j]
        np.add(y, params[j], out=x[:, j])
    return x, first + np.int8(2) * second


def log_margin_sf(y: Array, shape: Array, other: Array, surplus: Array) -> Array:
    """Return the log survival function of one ``y``; see :func:`margin_terms`."""
    return np.log1p(surplus * y * exprel(-other * y)) - shape * y


def margin_terms(alpha: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Return each margin's tail index, the other ``alpha``, and a surplus rate.

    The surplus says how much more often the margin is the larger one than under
    Marshall-Olkin. Where it is zero, the margin is Lomax.
    """
    other = alpha[..., :0:-1]
    surplus = shares[..., :0:-1] * alpha.sum(axis=-1, keepdims=True) - other
    return margin_shapes(alpha), other, surplus


def log_margins_sf(y: Array, alpha: Array, shares: Array) -> Array:
    """Return both margins' log survival functions, in the shape of ``y``."""
    return log_margin_sf(y, *(term[..., None] for term in margin_terms(alpha, shares)))


def log_sf(y: Array, alpha: Array, shares: Array) -> Array:
    """Return the joint log survival function."""
    # The law has no memory along the diagonal, so one margin finishes the job.
    smaller = y.min(axis=-2, keepdims=True)
    beyond = log_margins_sf(y - smaller, alpha, shares).sum(axis=-2)
    return beyond - alpha.sum(axis=-1, keepdims=True) * smaller[..., 0, :]


def logpdf(x: Array, params: Array, shares: Array, labels: Array) -> Array:
    """Return the log density of labelled rows under one parameter vector."""
    alpha, log_sigma = params[4:], np.log(params[2:4])
    total, shapes = alpha.sum(), margin_shapes(alpha)
    y = to_exponential(x, params)
    middle, gap = y.mean(axis=0), np.abs(y[0] - y[1])
    with np.errstate(divide="ignore"):
        on_line, first, second = np.log(shares * total * [1, shapes[1], shapes[0]])
    # With no mass on the line, a point on it takes the mean of the two sides.
    constant = np.array([(first + second) / 2, first, second]) - log_sigma.sum()
    rate = np.array([shapes.mean(), shapes[1], shapes[0]])
    density = constant[labels] - total * y.min(axis=0) - rate[labels] * gap - 2 * middle
    if shares[0] > 0:
        singular = on_line - log_sigma[0] - (total + 1) * middle
        density = np.where(labels == 0, singular, density)
    outside = ((x < params[:2, None]) | np.isinf(x)).any(axis=0)
    return np.where(outside, -np.inf, density)
