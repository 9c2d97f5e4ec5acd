import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.analysis.distance import distances
from dse.runfile.reader import read_run

MOODY = """
import json, os, signal, subprocess, sys, time

def evaluate(d):
    n = d["n"]
    print("noise", {"f": 0}, "\\xff", flush=True)
    if n == 0:
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"])
        open(os.path.join(os.path.dirname(__file__), "child"), "w").write(str(child.pid))
        time.sleep(999)
    if n == 1:
        raise KeyError("no such bank")
    if n == 2:
        print("out of licences", file=sys.stderr, flush=True)
        os._exit(7)
    if n == 3:
        os.kill(os.getpid(), signal.SIGSEGV)
    return {
        4: {"f": float("nan"), "g": 1},
        5: {"f": 1},
        6: {"feasible": False, "reason": "=too hot"},
        7: [1, 2],
        8: {"f": "fast", "g": 1},
    }.get(n, {"f": n, "g": 0.5, "extra": 2, "note": "text"})

if __name__ == "__main__":
    print(json.dumps(evaluate(json.load(sys.stdin))), end="\\n\\n")
"""


def run_over(study, tmp_path, space, **settings):
    out = tmp_path / "r.db"
    pimdse.run(study, space=space, out=out, algorithm="exhaustive", **settings)
    return pimdse.export(out, all=True)


@pytest.mark.parametrize(
    "how", ['python = "model.py:evaluate"', 'command = ["{python}", "model.py"]']
)
def test_each_way_to_fail_is_recorded_and_the_run_goes_on(
    custom_study, tmp_path, until, processes, how
):
    study = custom_study(MOODY, f'{how}\ntimeout = "3s"')
    every = run_over(study, tmp_path, {"n": {"min": 0, "max": 9}}, jobs=2)
    assert every.status.tolist() == ["failed"] * 6 + ["infeasible", "failed", "failed", "ok"]
    reasons = ["timed out after 3 s", "no such bank", "exit code 7", "SIGSEGV", "f is nan"]
    reasons += ["no number for g", "=too hot", "dictionary of metrics", "no number for f"]
    for expected, reason in zip(reasons, every.reason, strict=False):
        assert expected in reason
    assert "out of licences" in every.reason[2]
    assert str(tmp_path) not in "".join(every.reason)
    assert every.iloc[9][["f", "g", "extra"]].tolist() == [9, 0.5, 2]
    until(lambda: int((tmp_path / "child").read_text()) not in processes())
    pimdse.export(tmp_path / "r.db", tmp_path / "all.csv", all=True)
    assert ",'=too hot," in (tmp_path / "all.csv").read_text()


def test_values_reach_a_command_as_they_are_and_each_gets_an_empty_folder(custom_study, tmp_path):
    model = """
    import json, os, sys
    given = json.load(sys.stdin)
    assert sys.argv[1:3] == [given["text"], f"--on=true,{given['text']},{{text}}"], sys.argv
    assert open(sys.argv[3].removeprefix("--config=")).read() == "base"
    assert not os.listdir()
    open("output", "w").close()
    print(json.dumps({"f": len(given["text"]), "g": 0}))
    """
    (tmp_path / "base.cfg").write_text("base")
    words = ["{python}", "model.py", "{text}", "--on={on},{text},{{text}}", "--config=base.cfg"]
    texts = [
        "a b",
        f"; touch {tmp_path}/made",
        "$(id) `id` | * > x",
        "'\"",
        "{on}",
        "é",
        "model.py",
    ]
    study = custom_study(model, f"command = {json.dumps(words)}")
    every = run_over(study, tmp_path, {"text": texts, "on": True})
    assert every.f.tolist() == list(map(len, texts)), every.reason.tolist()
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("model", "problem", "message"),
    [
        (
            "def evaluate(d):\n  1 / 0",
            None,
            r"first 20 .* n=\d: ZeroDivisionError.*model.py, line 2",
        ),
        ("evaluate = lambda d: {'F': 1}", None, r"no number for f \(it has F\)"),
        ("import absent", None, "cannot load the evaluator: ModuleNotFoundError"),
        ("def (", None, "cannot load the evaluator: SyntaxError"),
        ("", None, "has no attribute 'evaluate'"),
        ("print('done')", 'command = ["{python}", "model.py"]', "last line is 'done'"),
        ("", 'command = ["./model.py"]', "not executable"),
        ("", 'command = ["./absent"]', "no program './absent'"),
        ("", 'command = "python model.py"', "Give a list"),
        ("", 'command = ["{python}", "{N}"]', r"Write \{n\}"),
    ],
)
def test_a_broken_evaluator_stops_the_run_and_leaves_no_file(
    custom_study, tmp_path, model, problem, message
):
    study = custom_study(model, problem or 'python = "model.py:evaluate"')
    with pytest.raises(pimdse.InputError, match=message):
        pimdse.run(study, out=tmp_path / "r.db")
    assert not list(tmp_path.glob("r.db*"))


def test_an_evaluator_killed_from_outside_is_tried_again(custom_study, tmp_path):
    model = """
    import os
    def evaluate(d):
        with open(f"tries{d['n']}", "a") as tries:
            tries.write("x")
        if os.path.getsize(tries.name) <= d["n"]:
            os.kill(os.getpid(), 9)
        return {"f": 1, "g": 1}
    """
    every = run_over(custom_study(model), tmp_path, {"n": [0, 2, 50]})
    assert every.reason.tolist() == ["", "", "killed by SIGKILL"]
    assert (tmp_path / "tries50").read_text() == "xxx"


def test_a_users_simulator_py_works_as_the_evaluator(custom_study, cli, tmp_path):
    (tmp_path / "mapping.py").write_text("blocks = 3")
    model = "import mapping\nevaluate = lambda d: {'f': mapping.blocks, 'g': d['n']}"
    study = custom_study(model, 'python = "simulator.py:evaluate"', "simulator.py")
    cli("run", study, "--out", "r.db", "--generations", 1, "--jobs", 2)
    assert set(pimdse.export(tmp_path / "r.db").f) == {3}


@pytest.mark.parametrize(
    "imports",
    ["import pimdse\nfrom simulator import evaluate", "from simulator import *\nimport pimdse"],
)
def test_a_script_beside_simulator_py_gets_both_its_module_and_ours(pim_study, tmp_path, imports):
    (tmp_path / "simulator.py").write_text("layout = 5\ndef evaluate(d): return {'f': layout}")
    (tmp_path / "mapping.py").write_text("raise SystemExit('nobody asked for this module')")
    (tmp_path / "experiments").mkdir()
    (tmp_path / "script.py").write_text(
        f"{imports}\n"
        "assert len(pimdse.run('pim.toml', generations=1, jobs=2))\n"
        "front = pimdse.run(evaluate=evaluate, space={'x': [1, 2]}, objectives='f', jobs=2)\n"
        "print(front.f.tolist())\n"
    )
    env = {**os.environ, "PIMDSE_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout == "[5, 5]\n", done.stderr


def test_a_callable_gives_the_same_run_in_this_process_and_in_others(tmp_path):
    def evaluate(d):
        return pd.Series({"f": np.float32(d["x"]) / 3, "g": np.int64(1) / (d["x"] - 3 or None)})

    exports = []
    for number, settings in enumerate([{}, {"jobs": 2}]):
        out = tmp_path / f"{number}.db"
        pimdse.run(
            evaluate=evaluate, space={"x": range(9)}, objectives=["f", "g"], out=out, **settings
        )
        exports.append(pimdse.export(out, all=True))
    assert exports[0].equals(exports[1])
    assert exports[0].status.value_counts().to_dict() == {"ok": 8, "failed": 1}


def test_the_example_runs_as_a_function_and_as_a_command(cli, tmp_path):
    cli("init", "custom")
    assert "the file exists" in cli("init", "custom", code=2).stderr
    cli("run", "study.toml", "--generations", 1, "--out", "a.db")
    text = (tmp_path / "study.toml").read_text()
    text = text.replace("\npython =", "\n# python =").replace("# command =", "command =")
    (tmp_path / "study.toml").write_text(text)
    cli("run", "study.toml", "--generations", 1, "--out", "b.db")
    assert cli("export", "a.db", "--all").stdout == cli("export", "b.db", "--all").stdout
    history = read_run(tmp_path / "a.db").history
    first = history.design(0).values
    differing = [
        sum(a != b for a, b in zip(first, history.design(i).values, strict=True)) for i in range(9)
    ]
    assert distances(history, 0, range(9)).tolist() == differing


TABLE = (
    "Ways;Mode;Time;Area;Valid\n1;a;9,5;1;true\n2;a;5,5;2;true\n2;007;1,5;1;false\n4;007;6;3;true\n"
)


def table_study(tmp_path, text=TABLE, **tables):
    (tmp_path / "t.csv").write_text(text)
    problem = {"table": str(tmp_path / "t.csv"), "parameters": ["ways", "mode"]}
    return {"problem": problem, "objectives": {"time": "min", "area": "min"}, **tables}


def test_a_table_is_an_evaluator(tmp_path):
    front = pimdse.run(table_study(tmp_path), out=tmp_path / "r.db")
    assert front[["ways", "mode", "time"]].values.tolist() == [[2, "a", 5.5], [1, "a", 9.5]]
    reasons = pimdse.export(tmp_path / "r.db", all=True).reason.value_counts()
    assert (reasons[""], reasons["the table marks it as infeasible"]) == (3, 1)
    front = pimdse.run(table_study(tmp_path, space={"ways": [1, 4]}), out=tmp_path / "s.db")
    assert front.ways.tolist() == [4, 1]


def test_a_table_that_contradicts_itself_is_refused(tmp_path):
    with pytest.raises(pimdse.InputError, match=r"line 6: the same design .* line 2"):
        pimdse.run(table_study(tmp_path, TABLE + "1;a;3;1;true\n"), out=tmp_path / "r.db")
