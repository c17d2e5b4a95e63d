"""Record simulated values as the data were recorded."""

import numpy as np

from .._typing import Array
from .batch import Batch
from .competing import outlasts
from .gaps import with_gaps
from .recording import Recording


def observe(recording: Recording, x: Array, rng: np.random.Generator) -> Batch:
    """Record draws that have passed any truncation."""
    caps, rounding = (
        _caps_of_a_replicate(recording, rng, x.shape[-1]),
        recording.rounding,
    )
    censored = None
    if caps is not None:
        # A limit applies to the recorded value, and a flag to the true one.
        shift = 0 if rounding is None or recording.has_flags else rounding.offset
        censored = x >= caps - shift
    if rounding is not None:
        x = rounding.apply(x)
        if recording.truncation is not None:
            x = np.maximum(x, recording.truncation)
        if caps is not None and censored is not None:
            x = np.where(censored, caps, x)
    if caps is not None:
        np.minimum(x, caps, out=x)
    if any(recording.ended) and censored is not None:
        hidden = outlasts(x, censored, recording.ended)
        x = np.where(hidden, np.minimum(x, x[:, ::-1]), x)
        censored = censored | hidden
    if recording.gaps is None:
        return Batch(x, censored, recording)
    weights = recording.gaps.draw(
        x if recording.move is None else recording.move.back(x), rng
    )
    absent = weights == 0
    censored = absent if censored is None else censored | absent
    return Batch(
        with_gaps(x, absent, recording.truncation), censored, recording, weights
    )


def _caps_of_a_replicate(
    recording: Recording, rng: np.random.Generator, n: int
) -> Array | None:
    if recording.caps is None:
        return None
    caps = np.broadcast_to(recording.caps, (2, n)).copy()
    for law in recording.cap_laws:
        drawn = np.tile(law.draw(rng, n), (2, 1))
        drawn = drawn if recording.move is None else recording.move.forward(drawn)
        caps[law.columns, :] = np.minimum(caps, drawn)[law.columns, :]
    return caps
