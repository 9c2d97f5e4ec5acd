import json
import os
from random import Random

import pytest

import pimdse
from dse.runfile.reader import read_run
from pimdse import InputError

SPACE = {
    "x": {"min": -2.0, "max": 2.0},
    "on": [False, True],
    "n": {"min": 0, "max": 9, "when": "on"},
}
TERMS = {"space": SPACE, "objectives": ["f", "g"], "population": 6}


def score(d):
    return {"f": (d["x"] - 1) ** 2 + (d["n"] or 0), "g": (d["x"] + 1) ** 2 - d["on"], "k": 1}


def test_a_generation_at_a_time_in_any_order_equals_the_ordinary_run(tmp_path):
    pimdse.run(evaluate=score, out=tmp_path / "a.db", evaluations=27, **TERMS)
    search = pimdse.Search(out=tmp_path / "b.db", evaluations=27, **TERMS)
    while designs := search.ask(6):
        for design in Random(1).sample(designs, len(designs)):
            search.tell(design, score(design))
    assert pimdse.export(search.run, all=True).equals(pimdse.export(tmp_path / "a.db", all=True))
    assert read_run(search.run).stop == "evaluations"
    assert len(pimdse.Search(out=search.run, evaluations=30).ask(9)) == 3


def test_restarts_change_nothing_and_readers_see_every_told_result(tmp_path):
    def story(path, restarts):
        rng, waiting, told = Random(2), [], []
        search = pimdse.Search(out=path, **TERMS)
        for step in range(14):
            if restarts:
                search = pimdse.Search(out=path, **(TERMS if step % 2 else {}))
                assert search.untold() == waiting
            waiting += search.ask(rng.randrange(1, 7))
            for _ in range(rng.randrange(len(waiting) + 1)):
                told.append(json.loads(json.dumps(waiting.pop(rng.randrange(len(waiting))))))
                search.tell(told[-1], score(told[-1]))
            table = pimdse.export(path, all=True)
            assert sorted(table.f) == sorted(score(design)["f"] for design in told)
        assert len({json.dumps(design) for design in told + waiting}) == len(told + waiting)
        history = read_run(path).history
        assert history.generations > 3 and {
            n for rows in history.offspring for n in rows[:, 0]
        } == {*range(len(told))}
        return table

    assert story(tmp_path / "a.db", False).equals(story(tmp_path / "b.db", True))


def test_what_a_killed_program_asked_and_told_is_still_there(tmp_path, python):
    program = (
        f"import os, pimdse; s = pimdse.Search(out='r.db', **{TERMS}); d = s.ask(20); "
        "s.tell(d[13], {'f': 1, 'g': 2}); print(d[:13] + d[14:], flush=True); "
        "os.kill(os.getpid(), 9)"
    )
    done = python().run(["-c", program], tmp_path, os.environ)
    search = pimdse.Search(out=tmp_path / "r.db")
    assert done.returncode == -9 and done.stdout.strip() == str(search.untold())
    assert list(search.front().g) == [2]


def test_two_searches_share_a_file_and_use_up_a_small_space(tmp_path):
    terms = {
        "space": {"a": [1, 2, 3], "b": [1, 2, 3]},
        "objectives": "f",
        "constraints": ["a <= b"],
    }
    one, other = (pimdse.Search(out=tmp_path / "r.db", population=2, **terms) for _ in range(2))
    designs = one.ask(1) + other.ask(3) + one.ask(9)
    assert len({tuple(d.values()) for d in designs}) == len(designs) == 6
    for design in designs:
        other.tell(design, None if design["a"] == 1 else {"f": design["a"] * design["b"]})
    assert one.untold() == one.ask(1) == [] and list(one.front().f) == [4]


def test_a_mistake_is_refused_and_loses_nothing(tmp_path):
    search = pimdse.Search(out=tmp_path / "r.db", **TERMS)
    (design,) = search.ask()
    for wrong, result, words in (
        (design, {"f": 1, "gg": 2}, "no number for g"),
        (design, 3.0, "dictionary of metrics"),
        ({**design, "x": 2.5}, {"f": 1, "g": 2}, "2.5"),
        ({}, {"f": 1, "g": 2}, "there is no x"),
    ):
        with pytest.raises(InputError, match=words):
            search.tell(wrong, result)
    for _ in range(2):
        search.tell(design, {"f": 1, "g": 2})
    with pytest.raises(InputError, match="another result"):
        search.tell(design, {"f": 1, "g": 3})
    for change, words in ({"objectives": ["f"]}, "objectives"), ({"seed": 5}, "seed"):
        with pytest.raises(InputError, match=words):
            pimdse.Search(out=search.run, **{**TERMS, **change})
    with pytest.raises(InputError, match=r"pimdse\.Search"):
        pimdse.resume(search.run)
    assert len(pimdse.export(search.run, all=True)) == 1


@pytest.mark.parametrize("asked_first", [0, 2, 6, 8])
def test_designs_that_were_never_asked_for_join_the_run_within_its_budget(tmp_path, asked_first):
    search = pimdse.Search(out=tmp_path / "r.db", evaluations=12, **TERMS)
    waiting = search.ask(asked_first)
    told = [{"x": x, "on": False, "n": None} for x in (0.25, 0.5, 0.75)]
    for design in told:
        search.tell(design, score(design))
    assert sorted(search.front().x) == [0.25, 0.5, 0.75] and search.untold() == waiting
    for design in pimdse.Search(out=search.run).work():
        told.append(design)
        search.tell(design, score(design))
    table, run = pimdse.export(search.run, all=True), read_run(search.run)
    assert sorted(zip(table.x, table.f, strict=True)) == sorted(
        (d["x"], score(d)["f"]) for d in told
    )
    assert len(told) == 12 and run.stop == "evaluations"
    assert {n for rows in run.history.offspring for n in rows[:, 0]} == {*range(12)}

    search.tell({"x": 0.0, "on": False}, {"f": -9, "g": -9})
    assert list(search.front().design) == [12] and read_run(search.run).stop == "evaluations"


@pytest.mark.parametrize("seed", range(4))
def test_a_design_that_was_told_unasked_is_never_handed_out(tmp_path, seed):
    terms = {"space": {"a": list(range(12))}, "objectives": "f", "population": 3, "seed": seed}
    search, rng, left = pimdse.Search(out=tmp_path / "r.db", **terms), Random(seed), [*range(12)]
    while left:
        (design,) = search.ask() if rng.random() < 0.5 else [{"a": rng.choice(left)}]
        left.remove(design["a"])
        search.tell(design, {"f": design["a"]})
    table = pimdse.export(search.run, all=True)
    assert search.ask() == search.untold() == []
    assert sorted(table.a) == [*range(12)] and list(table.a) == list(table.f)


def test_work_refuses_to_go_on_without_a_result_and_gives_the_design_again(tmp_path):
    search = pimdse.Search(out=tmp_path / "r.db", **TERMS)
    work = search.work()
    design = next(work)
    search.tell({**design, "x": round(design["x"], 2)}, score(design))
    with pytest.raises(InputError, match="no result"):
        next(work)
    assert next(search.work()) == design


def test_the_ordinary_loop_can_take_over(tmp_path):
    search = pimdse.Search(out=tmp_path / "r.db", **TERMS)
    designs = search.ask(9)
    search.tell(designs[7], {"f": -5, "g": -5})
    front = pimdse.resume(search.run, evaluate=score, accept_changes=True, evaluations=18)
    assert list(front.design) == [7]
    assert list(pimdse.export(search.run, all=True).x[:9]) == [d["x"] for d in designs]
