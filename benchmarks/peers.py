"""Other tools' fits of the claims, timed in their own processes; None if missing."""

import os
import subprocess
import sys

from bvpa_models import datasets

THRESHOLDS = (0.25, 0.10)
"""In units of 100,000 dollars, which evd's optimiser needs."""

_EVD = f"""
suppressMessages(library(evd))
x <- as.matrix(read.csv(file("stdin"))[, 1:2]) / 1e5
fit <- function() fbvpot(x, c{THRESHOLDS}, model = "log", std.err = FALSE)
times <- replicate(10, system.time(for (i in 1:5) fit())[["elapsed"]])
cat(min(times) / 5, fit()$estimate)
"""

_SURPYVAL = """
import sys, time
import numpy as np, surpyval
from autograd import numpy as anp
from surpyval.multivariate import Gumbel
table = np.loadtxt(sys.stdin, delimiter=",", skiprows=1)
flags = np.column_stack([table[:, 2], 0 * table[:, 2]]).astype(int)
lomax = surpyval.CustomDistribution(
    "Lomax", lambda x, s, b: b * anp.log1p(x / s), ["s", "b"],
    ((0, None),) * 2, (0, np.inf)
)
times = []
for _ in range(3):
    start = time.perf_counter()
    fit = Gumbel.fit(table[:, :2], c=flags, margins=[lomax, lomax], how="MLE")
    times.append(time.perf_counter() - start)
print(min(times), *fit.margins[0].params, *fit.margins[1].params, *fit.params)
"""


def _run(command: list[str]) -> list[float] | None:
    claims = datasets.load_loss_alae(capped=True).astype(float).to_csv(index=False)
    try:
        done = subprocess.run(
            command, input=claims, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return [float(word) for word in done.stdout.split()]


def evd() -> list[float] | None:
    """Return the seconds of ``fbvpot`` without standard errors, then its estimates."""
    return _run(["Rscript", "-e", _EVD])


def surpyval() -> list[float] | None:
    """Return the seconds of the censored Gumbel fit, then its estimates.

    ``SURPYVAL_PYTHON`` may name the interpreter of another environment.
    """
    return _run([os.environ.get("SURPYVAL_PYTHON", sys.executable), "-c", _SURPYVAL])
