import pytest

from dse.workers.retries import Ending, WorkerDeaths, retried
from pimdse import InputError

ENDINGS = {"d": Ending.DONE, "f": Ending.FAILED, "k": Ending.KILLED}


@pytest.mark.parametrize(
    ("tries", "retries"),
    [
        ("d", 5),
        ("f", 0),
        ("fff", 2),
        ("kkd", 0),
        ("kkk", 0),
        ("kf", 0),
        ("kkkkkk", 1),
        ("kfkkd", 1),
    ],
)
def test_work_gets_just_the_tries_that_it_is_due(tries, retries):
    left = list(tries[1:])
    assert retried(tries[0], lambda: left.pop(0), ENDINGS.get, retries) == tries[-1]
    assert not left


def test_only_deaths_in_a_row_stop_the_work_and_each_is_told_once(caplog):
    deaths, items = WorkerDeaths(), [object(), object(), object()]
    for _ in range(2):
        deaths.forget()
        for item in items * 2:
            deaths.note(item, "gone")
    assert caplog.text.count("being retried") == 4
    with pytest.raises(InputError, match="died 3 times"):
        deaths.note(items[0], "gone")
