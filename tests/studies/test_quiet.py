import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from bvpa_models.exceptions import MisfitWarning, warn
from bvpa_models.studies.quiet import attempt


def test_threads_keep_their_own_warnings_and_leave_the_filters_alone():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def work(name, entered, may_leave):
        entered.set()
        may_leave.wait(10)
        warn(MisfitWarning(name))

    filters = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(attempt, lambda: work("first", first_in, second_in))
        first_in.wait(10)
        second = pool.submit(attempt, lambda: work("second", second_in, first_out))
        first.result()
        with pytest.raises(MisfitWarning):  # the tests turn warnings into errors
            warn(MisfitWarning("of the main thread"))
        first_out.set()
    assert [*map(str, first.result()[1] + second.result()[1])] == ["first", "second"]
    assert warnings.filters == filters
