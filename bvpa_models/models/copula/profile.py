"""The values of ``theta`` that few joint exceedances allow, from their likelihood.

With hardly a row above both thresholds, replicates of the estimate have none, and so
all repeat it. The likelihood itself shows which other values could have given the data.
"""

import numpy as np
from scipy.special import ndtri

from ..._typing import Array
from ...fitting.spec import Spec
from ...observation.batch import Batch
from .copulas import Copula
from .kernel import THETA
from .mle import MAX_LINK, Search
from .terms import LINK

FEW_ROWS = 10
_LINKS = np.sinh(np.linspace(-1, 1, 61) * np.arcsinh(2 * MAX_LINK)) / 2


def joint_exceedances(data: Batch) -> int:
    """Count one sample's rows in which neither value is below its threshold."""
    return int(np.all(~data.below[0], axis=0).sum())


@np.errstate(all="ignore")
def likely_thetas(
    copula: Copula, data: Batch, spec: Spec, params: Array, count: int = 400
) -> Array:
    """Return the estimates with ``theta`` at equal steps of confidence.

    The signed root of twice the drop in log-likelihood is standard normal. With no
    joint exceedance the drop is the number expected, and Poisson's mid-p value is used
    instead.
    """
    search = Search(copula, data, spec)
    objective, point = (
        search.likelihood.objective(np.arange(1)),
        search.at(params[None]),
    )
    best, highest = point[0, LINK], objective(point).value[0]
    links, values = np.unique(np.append(_LINKS, best)), []
    for link in links:
        point[0, LINK] = link
        values.append(objective(point).value[0])
    drop = np.maximum(np.nan_to_num(highest - np.array(values), nan=1e9, posinf=1e9), 0)
    roots = np.maximum.accumulate(np.sign(links - best) * np.sqrt(2 * drop))
    levels = (np.arange(count) + 0.5) / count
    wanted = ndtri(levels)
    if joint_exceedances(data) == 0:
        exact = np.sqrt(-2 * np.log(np.minimum(2 * (1 - levels), 1)))
        wanted = np.where(levels > 0.5, exact, wanted)
    fits = np.tile(params, (count, 1))
    fits[:, THETA] = copula.unlink(np.interp(wanted, roots, links))[0]
    return fits
