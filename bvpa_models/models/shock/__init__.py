"""The model of Dey and Paul (2017), with Block-Basu beside it.

The distribution is in ``kernel`` and ``law``, the EM algorithms are in ``em``, and
their limit is in ``closed_form``. Maximum likelihood is in ``line``, and the intervals
are in ``pivots``. ``family`` ties these together.
"""
