import os
from contextlib import closing

import joblib
import pytest
from joblib.externals.loky import get_reusable_executor

from dse.workers.pool import Workers


@pytest.mark.timeout(120)
def test_the_callers_unfinished_joblib_work_neither_blocks_ours_nor_is_harmed(tmp_path):
    def held(number, go=tmp_path / "go"):
        import time

        while number and not go.exists():
            time.sleep(0.01)
        return number

    theirs = joblib.Parallel(2, return_as="generator")(joblib.delayed(held)(n) for n in range(9))
    try:
        assert next(theirs) == 0
        with closing(Workers(2)) as workers:
            ours = dict(workers.map(lambda shared, item: (item, os.getpid()), None, [5, 6]))
        (tmp_path / "go").touch()
        assert list(theirs) == list(range(1, 9))
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
    assert (ours[0][0], ours[1][0]) == (5, 6)
    assert ours[0][1] != os.getpid()
