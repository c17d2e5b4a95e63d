"""Bring a saved state of any earlier format up to this one, a step at a time."""

from typing import Any

import numpy as np

from .plain import pack_array, unpack_array

FORMAT = 10

State = dict[str, Any]


def migrate(state: State) -> State:
    """Return the state in the present format."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"These results were saved in format {state['format']}, and this release "
            f"reads up to format {FORMAT}. Upgrade bvpa_models."
        )

    for step in _STEPS[state["format"] - 1 :]:
        state = step(state)
    return state


def _from_1(state: State) -> State:
    """Format 1 had only complete data and shock models."""
    sample = state["sample"]
    return state | {
        "model": {},
        "findings": state["facts"] | {"line_usable": not sample["thresholds"]},
        "dependence": None,
        "tally": None,
        "profile": state["ridge"],
        "sample": sample | {"censored": None, "corner": sample["thresholds"]},
        "design": {
            "caps": None,
            "cap_laws": [],
            "truncation": None,
            "thresholds": None,
        },
        "rounding": None,
    }


def _from_2(state: State) -> State:
    """Format 2 drew each row's hidden cap given its value, and had no wide cells."""
    design, rounding = state["design"], state["rounding"]
    caps, truncation = map(unpack_array, (design["caps"], design["truncation"]))
    laws = []
    for columns, times, survival, beyond in design["cap_laws"]:
        flagged = unpack_array(beyond) == 0
        caps = np.broadcast_to(caps, (2, len(flagged))).copy()
        caps[np.ix_(columns, flagged)] = np.inf
        entry = [-np.inf] if truncation is None else truncation[columns, :].max(axis=0)
        passed = unpack_array(times).searchsorted(entry)
        entered = np.r_[1, unpack_array(survival)][passed]
        laws.append((columns, times, survival, pack_array(entered)))
    if rounding is not None:
        rounding = rounding | {"coarse": pack_array(np.zeros((2, 1), bool))}
    changes = {"caps": pack_array(caps), "cap_laws": laws, "rounding": rounding}
    return state | {
        "design": design
        | changes
        | {"stretched": (False, False), "powers": (1.0, 1.0)},
        "rounding": rounding,
    }


def _from_3(state: State) -> State:
    """Format 3 had no covariates."""
    bootstraps = [
        (seed, params, *others, pack_array(np.zeros((len(unpack_array(params)), 0))))
        for seed, params, *others in state["bootstraps"]
    ]
    return state | {
        "design": state["design"] | {"covariates": None},
        "bootstraps": bootstraps,
    }


def _from_4(state: State) -> State:
    """Format 4 had fewer kinds of labels, and of a formula's constants."""
    return state


def _from_5(state: State) -> State:
    """Format 5 had one threshold for all rows."""
    offsets = {"offsets": pack_array(np.zeros((2, 1)))}
    covariates = state["design"]["covariates"]
    changes = {
        "covariates": covariates and covariates | offsets,
        "trends": [None, None],
        "move": None,
        "recorded_only": False,
    }
    return state | {
        "design": state["design"] | changes,
        "sample": state["sample"] | {"unmoved": None},
    }


def _from_6(state: State) -> State:
    """Format 6 drew only a copula's theta from the likelihood, and only at times."""
    return state | {"draws": []}


def _from_7(state: State) -> State:
    """Format 7 had only the free form of regression, and no table of effects."""
    return state | {"design": state["design"] | {"effects": None}, "margins": None}


def _from_8(state: State) -> State:
    """Format 8 had no rows with one value."""
    return state | {
        "design": state["design"] | {"gaps": None},
        "sample": state["sample"] | {"gap_weights": None},
    }


def _from_9(state: State) -> State:
    """Format 9 had no competing risks, no estimator of a user's, and no path of Q."""
    return state | {"design": state["design"] | {"ended": (False, False)}}


_STEPS = _from_1, _from_2, _from_3, _from_4, _from_5, _from_6, _from_7, _from_8, _from_9
