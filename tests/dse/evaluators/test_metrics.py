"""Metrics from what simulators really print."""

import json
import re
import shutil
import subprocess
import tomllib
from itertools import product
from pathlib import Path

import pytest

import pimdse
from dse.outcome import Status
from dse.space import Design
from dse.study.study import Study
from dse.workers.pool import Workers

TUTORIAL = (Path(__file__).parents[3] / "docs" / "custom.md").read_text()
NVSIM, CACTI = (
    tomllib.loads(text)["metrics"]
    for text in re.findall(r"```toml\n(\[metrics\].*?)```", TUTORIAL, re.S)
)


@pytest.fixture
def read(tmp_path):
    """The outcome of a command that prints `text`, and leaves a copy in `out/run1/copy`."""

    def outcome(text, metrics):
        (tmp_path / "printed").write_text(text)
        script = 'mkdir -p out/run1; tee out/run1/copy < "$0"'
        tables = {"problem": {"command": ["sh", "-c", script, "printed"]}, "space": {"x": 2}}
        tables |= {"metrics": metrics, "objectives": {next(iter(metrics)): "min"}}
        problem = Study.of(tables, "study", tmp_path).build()
        try:
            return next(problem.evaluate([Design((2,))], Workers(1)))[1]
        finally:
            problem.close()

    return outcome


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("pcm", [94.277e-12, 150.058e-9, 200.684e-12, 184.648e-3, 181409.202e-12, 3.948e12, 1e3]),
        ("rram", [1.231e-9, 20.120e-9, 375.065e-12, 41.632e-3, 170426.624e-12, 114.099e9, 1e6]),
        ("stt", [1.230e-9, 10.121e-9, 515.444e-12, 69.038e-3, 280271.194e-12, 115.253e9, 3e3]),
    ],
)
def test_nvsim_gives_si_units_with_the_tutorials_patterns(read, data, name, figures):
    more = {
        "bandwidth": {"pattern": r"Read Bandwidth\s*=\s*(\S+)", "unit": "B/s"},
        "on": {"pattern": r"Turned-On Resistance : (\S+)", "unit": "ohm"},
        "capacity": {"pattern": r"Capacity\s*: (\S+)", "unit": "B"},
    }
    outcome = read(data(f"simulators/nvsim-{name}.out").read_text(), NVSIM | more)
    assert list(outcome.metrics.values()) == [*figures, 131072]


def test_cacti_gives_si_units_from_its_labels(read, data):
    more = {"wire": {"pattern": r"Delay - (\S+)", "unit": "s/m", "match": 2}}
    outcome = read(data("simulators/cacti.out").read_text(), CACTI | more)
    expected = [1.47098e-9, 0.303592e-9, 59.1454e-3, (1.78124 + 0.108777) * 1e-6, 0.144333e-6]
    assert list(outcome.metrics.values()) == pytest.approx(expected, rel=1e-14, abs=0)


def test_nvsim_without_a_solution_is_a_failed_design(read, data):
    outcome = read(data("simulators/nvsim-no-solution.out").read_text(), NVSIM)
    assert outcome.status == Status.FAILED
    assert "No valid solutions" in outcome.reason


def test_nvsims_config_file_has_its_units_in_labels(read, data):
    metrics = {"size": {"pattern": r"Capacity.*: (\S+)", "unit": "B"}}
    metrics["word"] = {"pattern": r"WordWidth.*: (\S+)", "unit": "B"}
    outcome = read(data("simulators/nvsim-rram.cfg").read_text(), metrics)
    assert outcome.metrics == {"size": 131072, "word": 128}


STATS = json.dumps({"cores": [{"ipc": 1.5}, {"ipc": 2}], "0": {"a.b": "3 ns"}}, indent=1)
TABLE = "Layer, Cycles, Time (us),\n0, 10, 1,\n1, 32, 2,\n"


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        ("t = 1.2 ns", {"pattern": r"t = (\S+)", "unit": "s"}, 1.2e-9),
        ("t = 94.277ps", {"pattern": r"t = ([\d.]+)", "unit": "s"}, 9.4277e-11),
        ("t = 94.277ps", {"pattern": r"t = ([\d.]+)(\w+)", "unit": "ns"}, 0.094277),
        ("t = 94.277ps", {"pattern": r"t = ([\d.]+)ps"}, 94.277),
        ("t [us] 3", {"pattern": r"t \[(\w+)\] (\S+)", "unit": "s"}, 3e-6),
        ("t (ns): 2 PHY (us): 9", {"pattern": r"^t.*?: (\S+)", "unit": "s"}, 2e-9),
        ("t = 2 min = 1", {"pattern": r"t = (\S+)", "unit": "s"}, 2),
        ("\x1b[1mt\x1b[0m = 1,234,567\r\n", {"pattern": r"^t = (\S+)$"}, 1234567),
        ("l2,77,100,3", {"pattern": r"l2,(\d+)"}, 77),
        ("l2 9-12", {"pattern": r"-(\d+)"}, 12),
        ("t=1\nt=5\nt=3", {"pattern": r"t=(\S+)", "match": "last"}, 3),
        ("t=1\nt=5\nt=3", {"pattern": r"t=(\S+)", "match": "sum", "file": "out/*/copy"}, 9),
        (STATS, {"key": "cores.1.ipc", "file": "out/run1/copy"}, 2),
        (STATS, {"key": "cores.*.ipc", "match": "mean"}, 1.75),
        (STATS, {"key": "0.a.b", "unit": "s"}, 3e-9),
        (TABLE, {"column": "Cycles", "match": "sum"}, 42),
        (TABLE, {"column": "Time (us)", "match": "max", "unit": "s"}, 2e-6),
        ('{"l1": {"hits": 4}}', {"formula": "l1.hits / x"}, 2),
    ],
)
def test_what_is_clear_is_read(read, text, rule, expected):
    outcome = read(text, {"m": rule})
    assert (outcome.reason, outcome.metrics["m"]) == ("", expected)


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        ("one\nno luck", {"pattern": r"t=(\S+)"}, "one | no luck"),
        ("t=1\nt=5", {"pattern": r"t=(\S+)"}, "matches 2 times"),
        ("t=1", {"pattern": r"t=(\S+)", "match": 2}, "no match number 2"),
        ("t=1", {"pattern": r"t=(\S+)", "file": "stats.txt"}, "wrote no stats.txt"),
        ("t=2.5e-05", {"pattern": r"t=([\d.]+)"}, "part of the number"),
        ("t = 125", {"pattern": r"t.*(\d+)"}, "part of the number"),
        ("t = 1,234,567 ", {"pattern": r"t = (\d+)"}, "part of the number"),
        ("t=94ps", {"pattern": r"t=(\S+)"}, "unit"),
        ("t=94ps", {"pattern": r"t=(\d+)"}, "unit"),
        ("t=94 pJ", {"pattern": r"t=(\S+)", "unit": "s"}, "pJ cannot be converted to s"),
        ("t=failed", {"pattern": r"t=(\S+)"}, "not a number"),
        (STATS, {"key": "cores.2.ipc"}, "nothing"),
        (STATS, {"key": "cores"}, "not a number"),
        ('{"n": 0}', {"formula": "x / n"}, "ZeroDivisionError"),
    ],
)
def test_what_would_be_a_guess_fails_the_design(read, text, rule, words):
    outcome = read(text, {"m": rule})
    assert outcome.status == Status.FAILED
    assert words in outcome.reason


def test_an_optional_metric_may_be_absent_and_a_name_gives_its_unit(read):
    rules = {"t_ns": {"pattern": r"t=(\S+)"}, "e": {"pattern": r"e=(\S+)", "optional": True}}
    assert read("t=250ps", rules)[:2] == ({"t_ns": 0.25}, Status.OK)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice, which .ci/run installs")
def test_the_tutorials_front_equals_running_ngspice_by_hand(tmp_path):
    for name, text in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', TUTORIAL, re.M | re.S):
        (tmp_path / name).write_text(text)
    front = pimdse.run(tmp_path / "driver.toml", out=tmp_path / "run.db", jobs=1)

    def by_hand(stages, taper, v, load):
        lines = (tmp_path / "driver.cir.j2").read_text().splitlines()[:3]
        lines += [f"vdd vdd 0 {v}", f"vin n0 0 pulse(0 {v} 0.1n 20p 20p 2n 10n)"]
        for i in range(stages):
            lines.append(f"mp{i} n{i + 1} n{i} vdd vdd p l=65n w={0.4 * taper**i}u")
            lines.append(f"mn{i} n{i + 1} n{i} 0 0 n l=65n w={0.2 * taper**i}u")
        ends = f"trig v(n0) val={v / 2} rise=1 targ v(n{stages}) val={v / 2} cross=1"
        lines += [f"cline n{stages} 0 {load}f", ".tran 5p 4n", f".measure tran delay {ends}"]
        lines += [".measure tran charge integ i(vdd) from=0 to=4n", ".end"]
        done = subprocess.run(["ngspice", "-b"], input="\n".join(lines).encode(), stdout=-1)
        words = done.stdout.split()
        return [float(words[words.index(name) + 2]) for name in (b"delay", b"charge")]

    scores = {}
    for stages, taper, v in product([1, 2, 3, 4], [2, 4, 6], [0.8, 1.0]):
        if 0.4 * taper ** (stages - 1) <= 15 and (stages > 1 or taper == 2):
            (t1, q1), (t2, q2) = (by_hand(stages, taper, v, load) for load in (50, 150))
            scores[stages, taper if stages > 1 else "", v] = max(t1, t2), (-q1 * v - q2 * v) / 2
    best = {
        design: own
        for design, own in scores.items()
        if not any(o != own and o[0] <= own[0] and o[1] <= own[1] for o in scores.values())
    }
    assert {
        (r.stages, r.taper, r.volts): (r.delay_s, r.energy_j) for r in front.itertuples()
    } == best
