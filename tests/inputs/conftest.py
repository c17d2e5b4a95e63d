import pytest
import statsmodels.formula


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request, monkeypatch):
    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr(
            statsmodels.formula.options, "formula_engine", request.param
        )
    elif request.param != "patsy":
        pytest.skip("This statsmodels has only patsy.")
    return request.param
