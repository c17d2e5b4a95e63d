"""The loss-ALAE claims of Frees and Valdez (1998), from the R package evd (GPL-3)."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_loss_alae", "load_paper_sample"]


def load_loss_alae(*, capped: bool = False) -> pd.DataFrame:
    """Load 1,500 general liability claims, in US dollars.

    Parameters
    ----------
    capped : bool
        Add a boolean column ``capped``, true for the 34 losses that reached the
        policy limit. Give it to a model as ``censored``.

    Returns
    -------
    DataFrame
        The indemnity ``Loss`` and the allocated expense ``ALAE``, sorted by loss.

    Examples
    --------
    >>> load_loss_alae().shape
    (1500, 2)
    """
    with files(__name__).joinpath("loss_alae.csv").open() as file:
        claims = pd.read_csv(file, dtype={"Loss": float, "ALAE": float, "capped": bool})
    return claims if capped else claims.drop(columns="capped")


def load_paper_sample() -> pd.DataFrame:
    """Build the 468 rows that reproduce the analysis of Dey and Paul (2017).

    These rows are not claims. The 468 largest losses stand beside the 468 expenses
    above 10,000, in file order, so a row pairs values from different claims. The
    paper does not state this recipe; it is inferred from matching its estimates.
    Use it to check the paper, and :func:`load_loss_alae` for anything else.

    Returns
    -------
    DataFrame
        ``Loss`` and ``ALAE`` in units of 25,000 dollars.

    Examples
    --------
    >>> load_paper_sample().shape
    (468, 2)
    """
    claims = load_loss_alae()
    alae = claims["ALAE"][claims["ALAE"] > 10_000].to_numpy()
    loss = claims["Loss"].to_numpy()[-len(alae) :]
    return pd.DataFrame({"Loss": loss, "ALAE": alae}) / 25_000
