"""The shapes of highest Marshall-Olkin likelihood, given the scales and the split.

``counts`` has a row for each sample, and five columns that are shares of its rows:
failures on the line, failures of columns 1 and 2 while the other lasts, and failures of
columns 1 and 2 after the other's value. With no censoring they are the paper's
``n0, n1, n2, n2, n1``.
"""

import numpy as np

from ..._typing import Array

ON_LINE, EARLIER, LATER = slice(1), slice(1, 3), slice(3, 5)


def observed_counts(labels: Array, censored: Array | None = None) -> Array:
    """Return the counts, from each row's side of the line."""
    on_line, first, second = (labels == k for k in range(3))
    kinds = [on_line, first, second, second, first]
    if censored is not None:
        exact1, exact2 = ~censored.swapaxes(0, 1)
        # A failure at the very time that the other column is censored came first.
        kinds = [
            on_line & exact1 & exact2,
            (first | on_line & ~exact2) & exact1,
            (second | on_line & ~exact1) & exact2,
            second & exact1,
            first & exact2,
        ]
    return (
        np.stack([np.count_nonzero(kind, axis=-1) for kind in kinds], axis=-1)
        / labels.shape[-1]
    )


def observed_shapes(
    counts: Array, exposure: Array, penalty: float = 0, start: Array | None = None
) -> Array:
    """Maximise the Marshall-Olkin mean log-likelihood less ``penalty * log(S)``.

    ``exposure`` holds ``t0, t1, t2``, the means of ``max(y_1, y_2)``, ``y_1`` and
    ``y_2``. With ``n_j`` and ``m_j`` the shares of rows in which column ``j`` is the
    earlier and the later, the mean log-likelihood of uncensored rows is the concave
    function::

        n0 log(alpha0) - t0 alpha0
        + sum over j of n_j log(alpha_j) + m_j log(alpha0 + alpha_j) - t_j alpha_j

    Given ``alpha0``, the score of ``alpha_j`` is 0 at the positive root of::

        t_j a**2 + (t_j alpha0 - (1 - n0)) a - n_j alpha0

    That leaves Newton's method one unknown. The penalty enters by its tangent, which
    adds ``penalty / S`` to each exposure. Only the proportions of ``start`` matter.
    """
    n0, smaller, larger = counts[:, ON_LINE], counts[:, EARLIER], counts[:, LATER]
    start = np.hstack([n0, smaller]) if start is None else start
    # At the maximum, the shapes times their exposures add up to a known number.
    size = (2 - n0 - penalty) / ((start * exposure).sum(axis=1, keepdims=True) + 1e-300)
    total = size * start.sum(axis=1, keepdims=True)
    alpha0 = np.minimum(size * start[:, :1], 1 / exposure[:, :1])
    for _ in range(100):
        charged = exposure + penalty / total
        t0, t = charged[:, :1], charged[:, 1:]
        half = (1 - n0 - t * alpha0) / 2
        own = (half + np.sqrt(half**2 + t * smaller * alpha0)) / t
        shape = alpha0 + own
        tiny = 1e-100  # an empty group has a count and a shape of 0
        # Minus the second derivatives of the terms in m_j and in n_j.
        of_later = larger / (shape + tiny) ** 2
        of_earlier = (smaller + tiny) / (own + tiny) ** 2
        slope = (
            n0 / (alpha0 + tiny) + (of_later * shape).sum(axis=1, keepdims=True) - t0
        )
        # By the implicit function theorem, this is -d alpha_j / d alpha0.
        fall = of_later / (of_later + of_earlier)
        curvature = (fall * of_earlier).sum(axis=1, keepdims=True)
        new = alpha0 + slope / (n0 / (alpha0 + tiny) ** 2 + curvature + tiny)
        # The common shock struck in at least the rows on the line, and at most in all.
        new = np.where(n0 > 0, np.clip(new, n0 / t0, 1 / t0), 0)
        moved = np.maximum(own - fall * (new - alpha0), 0)
        new_total = new + moved.sum(axis=1, keepdims=True)
        if not (np.abs(new - alpha0) + np.abs(new_total - total) > 1e-11 * total).any():
            break
        alpha0, total = new, new_total
    return np.hstack([alpha0, own])
