import numpy as np
import pandas as pd
import pytest

from bvpa_models import CopulaPareto


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    age, line = rng.uniform(20, 80, 500), rng.choice(["home", "motor", "ship"], 500)
    factors = np.exp(np.outer(age - 50, [0.02, 0]) + 0.5 * (line == "ship")[:, None])
    x = CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1.6).rvs(500, rng) * factors
    return pd.DataFrame(
        {"a": x[:, 0], "b": x[:, 1], "age": age, "line": line}, range(1000, 500, -1)
    )
