"""Every remedy that a message proposes for a fit. The tests follow each one."""

SAFE_CALL = (
    "To find a model that suits, pass the whole table, with any limits, truncation or "
    "covariates, to compare_models(data, models='all', quantiles='auto')."
)
"""The last word of every message which says that a model does not suit the data."""

LIGHT_TAILS = (
    f"CopulaParetoModel has margins that can be exponential or bounded. {SAFE_CALL}"
)
ABOVE_MINIMUM = (
    "Fit only what lies above that value, with exceedances() or thresholds=; a light "
    f"tail there also needs CopulaParetoModel. {SAFE_CALL}"
)
PART_AND_REMAINDER = (
    "If the second is a total that includes the first, fit the part and the remainder "
    "instead, so that the sum of the columns is the total."
)
WHOLE_TABLE = "Pass the whole table to the model, with thresholds= or quantiles=."
OTHER_DEPENDENCE = f"See goodness_of_fit(). {SAFE_CALL}"
NEGATIVE = f"Use CopulaParetoModel with copula='gaussian' or 'frank'. {SAFE_CALL}"
FLAGS = "Check that the flags are true for censored values, and not for failures."
GROUPS_APART = "Divide the rows by that covariate, and fit the groups apart."
FREE_FORM = "Use effect='free', after merging any category that has no exceedance."
LOWER = "Lower the thresholds."
CELLS = "CopulaParetoModel allows for rounding, as does 'pmle' without covariates."
TO_LIMIT = "Leave stopping and tol at their defaults."
FREE_THE_OFFSET = (
    "If the values are not in proportion to the offset, add its term beside it, as in "
    "offset(np.log(w)) + np.log(w)."
)
FREE_THE_LOCATION = "Leave it out of fixed in CopulaParetoModel(...).fit()."
FREE_THE_BODY = "Use CopulaParetoModel(...).fit() with the locations free."
OWN_SLOPES = "Give both the same, or use method='mod1' or CopulaParetoModel."
ONE_COLUMN = "Model one column alone."
RAISE_LOCATION = "Fix its location at the least truncation point, with fixed=."
FREE_A_MARGIN = "Free its scale or its shape."
MORE_ITERATIONS = "Raise maxiter, change start_params, or use 'closed_form'."
FLAT = "The likelihood is rough or flat there: fix a parameter that you know."
DEFAULT_INTERVAL = "Leave method at its default, which needs no normal limit."
TRY_COPULAS = "try CopulaParetoModel"
TRY_FRANK = "negative; try copula='frank'"

KEEP = (
    "To use the rows that have one value, pass missing='keep' to compare_models or "
    "CopulaParetoModel."
)
FIRST_FAILURES = "Use BivariateParetoModel(...).fit('pmle', common=True)."
ALLOWS = {
    "censoring": "BivariateParetoModel(...).fit('mod1')",
    "thresholds": "BivariateParetoModel(...).fit('mod1')",
    "truncation": "BivariateParetoModel(...).fit('pmle') if the data hold a line",
}


def limits(other_piles: str) -> str:
    """Say how to declare caps."""
    if not other_piles:
        return "If that is a cap, pass it as limits= to the model."
    return (
        f"Rows also pile up at {other_piles}. If they are caps, give each row's in "
        "limits=, or flag the rows with censored=."
    )


def check_censoring(flags: bool) -> str:
    """Name the usual slip with the keyword that was used."""
    return FLAGS if flags else "Check that the limits are in the data's units."


def unsupported_recording(needs: list[str]) -> str:
    """Name calls that allow for how the data were observed."""
    if "gaps" in needs:
        return "Use CopulaParetoModel(..., missing='keep').fit(), or missing='drop'."
    hardest = "truncation" if "truncation" in needs else needs[0]
    return f"Use CopulaParetoModel(...).fit(), or {ALLOWS[hardest]}."


def no_line(needs: list[str]) -> str:
    """Name the models that need no singular line."""
    models = "method='mod1', BlockBasuParetoModel or CopulaParetoModel"
    if "thresholds" in needs:
        models = "method='mod1' or CopulaParetoModel"
    if "truncation" in needs:
        models = "CopulaParetoModel"
    return (
        f"Use {models}. If the data were rounded in a way that was not recognised, "
        f"give the error in tie_tol. {SAFE_CALL}"
    )


def line_elsewhere(exceedances: bool, truncated: bool) -> str:
    """Say how to reconcile the fixed values with the data's line."""
    if truncated:
        return (
            "A truncated column's location is 0 unless fixed= gives it: fix both at a "
            "point on the line."
        )
    return (
        WHOLE_TABLE
        if exceedances
        else "Fix values that agree with it, leave them free, or use method='mod1'."
    )


def use_the_line(exceedances: bool) -> str:
    """Name the estimator that uses a singular line."""
    data = "the whole table, thresholds=" if exceedances else "nothing fixed"
    return f"Use BivariateParetoModel with {data} and method='pmle'."


def tail_only(quantile: float, model: str = "CopulaParetoModel") -> str:
    """Propose a threshold, for a minimum that lies far below the bulk."""
    return (
        f"Check for placeholders, or fit only the tail: {model}(data, "
        f"quantiles={quantile}). {SAFE_CALL}"
    )


def after_gross_misfit(thresholded: bool, constrained: bool) -> str:
    """Name the call that asks less of the margins."""
    if not thresholded:
        return f"Fit only the tail: CopulaParetoModel(data, quantiles=0.9). {SAFE_CALL}"
    if constrained:
        return f"Free any fixed values, or raise the thresholds. {SAFE_CALL}"
    return "Raise the thresholds."


def other_terms(automatic: bool) -> str:
    """Say how to mend a regression whose covariates act in another way."""
    terms = "Add a square, a spline or an interaction to the covariates"
    if automatic:
        return f"{terms}, as in formula='a + b ~ x + I(x**2)'."
    return f"{terms}, or let the thresholds follow them. {SAFE_CALL}"


def block_maxima(size: int) -> str:
    """Say how to thin rows in time order."""
    return (
        f"Fit maxima of blocks of {size} rows. Take blocks = data.groupby(np.arange("
        f"len(data)) // {size}), or data.resample('{size}D') if each row is a dated "
        "day. A block with a value missing has no known maximum, so fit "
        f"blocks.max().where(blocks.count() == {size}) with missing='keep'."
    )


def further_out(quantile: float | None, thresholded: bool) -> str:
    """Propose a step into the tail, if some ``quantile`` has enough rows above."""
    if quantile is None:
        return "too few rows to refine"
    return "try higher thresholds" if thresholded else f"try quantiles={quantile}"
