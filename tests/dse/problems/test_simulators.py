"""A study that drives a program through config files, from its first check to its last result."""

import math
import tomllib
from pathlib import Path

import pytest

import pimdse
from dse.runfile.reader import read_run
from pimdse import InputError

SIMULATOR = r"""#!/bin/sh
. ./"$1"
echo "$size $ways $line $prefetch $depth $trace" >> "$log"
if [ -e "$log.down" ] && [ "$ways" = 2 ]; then echo "no licence" >&2; exit 3; fi
[ -e "$log.slow" ] && sleep 0.05
read -r length < "$trace"
echo "Read Latency = $((size * 10 / ways + ${depth:-0}))ps"
echo "cycles = $((length * 64 / size + ways))" > stats.txt
echo "{\"cores\": [{\"ipc\": $((length * ways))}]}" > stats.json
"""
TEMPLATE = """size={{ size }} ways={{ ways }} line={{ line }} sets={{ sets }}
prefetch={{ prefetch }} depth={{ depth }} trace={{ trace }} log=LOG
"""
STUDY = r"""
[problem]
kind = "custom"
command = ["./nvsim", "sim.cfg"]
templates = { "sim.cfg" = "nvsim.cfg.j2" }
constraints = ["ways * line <= size"]
cases = { trace = ["a.trc", "b.trc"] }
retries = 1
keep = "failed"

[space]
size = [8, 16]
ways = [1, 2, 4]
line = 4
prefetch = [false, true]
depth = { min = 1, max = 2, when = "prefetch" }

[derived]
sets = "size // (ways * line)"

[metrics]
read_s = { pattern = 'Read Latency\s*=\s*(\S+)', unit = "s" }
cycles = { file = "stats.txt", pattern = 'cycles\s*=\s*(\S+)' }
ipc = { file = "stats.json", key = "cores.0.ipc", over_cases = "geomean" }
cost = { formula = "read_s * cycles" }

[objectives]
read_s = "min"
cycles = "min"

[search]
population = 4
"""
DESIGNS = 15


class Bench:
    def __init__(self, folder):
        self.folder, self.study, self.log = folder, folder / "study.toml", folder / "log"
        files = {"nvsim": SIMULATOR, "study.toml": STUDY, "a.trc": "2\n", "b.trc": "8\n", "log": ""}
        files |= {"nvsim.cfg.j2": TEMPLATE.replace("LOG", str(self.log)), "sim.cfg": "exit 9"}
        for name, text in files.items():
            (folder / name).write_text(text)
        (folder / "nvsim").chmod(0o755)

    def edit(self, old, new, name="study.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def run(self, name="run.db", **options):
        pimdse.run(self.study, out=self.folder / name, **{"jobs": 1, **options})
        return self.table(name)

    def table(self, name="run.db"):
        return pimdse.export(self.folder / name, all=True)

    def calls(self):
        lines = self.log.read_text().splitlines()
        self.log.write_text("")
        return lines


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_every_figure_is_the_simulators_and_no_design_runs_twice(bench):
    table, calls = bench.run(), bench.calls()
    assert len(table) == DESIGNS and len(calls) == len(set(calls)) == 2 * DESIGNS
    for row in table.to_dict("records"):
        size, ways = row["size"], row["ways"]
        read_s = (size * 10 // ways + (row["depth"] or 0)) * 1e-12
        a, b = (length * 64 // size + ways for length in (2, 8))
        expected = {"read_s": read_s, "cycles": (a + b) / 2, "cost": read_s * (a + b) / 2}
        expected |= {"cycles[a.trc]": a, "cycles[b.trc]": b, "sets": size // (ways * 4)}
        expected["ipc"] = math.sqrt(2 * ways * 8 * ways)
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-12, abs=0)
    assert not (bench.folder / "run.db-kept").exists()


@pytest.mark.parametrize(("sense", "case"), [("min", "b.trc"), ("max", "a.trc")])
def test_the_worst_case_follows_the_objective(bench, sense, case):
    bench.edit(r"'cycles\s*=\s*(\S+)'", r"""'cycles\s*=\s*(\S+)', over_cases = "worst" """)
    bench.edit('cycles = "min"', f'cycles = "{sense}"')
    table = bench.run(evaluations=2)
    assert list(table.cycles) == list(table[f"cycles[{case}]"])


@pytest.mark.parametrize(
    ("old", "new", "file", "words"),
    [
        ("{{ depth }}", "{{ dpeth }}", "nvsim.cfg.j2", r"j2, line 2: 'dpeth'.*'depth'"),
        ("{{ depth }}", "{{ depth * 2 }}", "nvsim.cfg.j2", r"line 2.*inactive.*otherwise"),
        ("{{ depth }}", "{{ depth ", "nvsim.cfg.j2", r"j2, line 2"),
        ("{{ depth }}", "{{ size | nope }}", "nvsim.cfg.j2", r"j2, line 2.*nope"),
        ("{{ depth }}", "{{ size.__class__.x }}", "nvsim.cfg.j2", r"line 2.*unsafe"),
        ("{{ depth }}", "{{ 9 ** (9 ** 9) }}", "nvsim.cfg.j2", r"line 2.*too large"),
        ('"nvsim.cfg.j2"', '"none.j2"', "", r"templates: cannot read none.j2"),
        ('{ "sim.cfg"', '{ "../sim.cfg"', "", r"templates: .*scratch folder"),
        ("ways * line <= size", "wyas <= size", "", r"constraints: .*'wyas'.*'ways'"),
        ("ways * line <= size", "read_s < 1", "", r"constraints: .*\[limits\]"),
        ("ways * line <= size", "ways > size", "", r"constraints: no design meets 'ways > size'"),
        ("ways * line <= size", "ways / size", "", r"constraints: .*not true or false"),
        ('when = "prefetch"', 'when = "depth > 1"', "", r"depth when: .*itself"),
        ("size // (ways * line)", "size // 0", "", r"every design .*, size // 0"),
        ("read_s * cycles", "read_s * cylces", "", r"\[metrics\] cost: .*'cycles'"),
        ("read_s * cycles", "read_s * trace", "", r"\[metrics\] cost: .*not a number"),
        (r"Latency\s*=\s*(\S+)", r"Latency (\S+", "", r"read_s pattern: .*regular expression"),
        (r"Latency\s*=\s*(\S+)", r"Latency \S+", "", r"read_s pattern: .*no group"),
        (r"Latency\s*=\s*(\S+)", r"Latency (ns): (\S+)", "", r"read_s pattern: .*\\\(ns\\\)"),
        ('"geomean"', '"worst"', "", r"\[metrics\] ipc: .*which way"),
        ('cycles = "min"', 'cycle = "min"', "", r"\[objectives\] cycle: .*'cycles'"),
        ("{ trace =", "{ ways =", "", r"cases: 'ways' is in use"),
        ('"failed"', '"some"', "", r"keep: "),
    ],
)
def test_a_mistake_is_named_before_anything_runs(bench, old, new, file, words):
    bench.edit(old, new, file or "study.toml")
    with pytest.raises(InputError, match=words):
        bench.run()
    assert bench.calls() == [] and not (bench.folder / "run.db").exists()


def test_a_value_stays_text_in_a_template(tmp_path):
    (tmp_path / "t.j2").write_text("{{ text }}")
    text = "{{ 7 * 7 }} $(touch x) {% if %}"
    problem = {"command": ["wc", "-c", "in"], "templates": {"in": str(tmp_path / "t.j2")}}
    study = {"problem": problem, "space": {"text": text}, "metrics": {"n": {"pattern": r"(\d+)"}}}
    assert list(pimdse.run(study, objectives="n", out=tmp_path / "r.db").n) == [len(text)]


def test_a_dry_run_shows_each_step(bench, cli):
    shown = cli("run", "study.toml", "--dry-run").stdout
    for words in "trace=b.trc", "nvsim sim.cfg", "in stats.txt: cycles = [", f"make {DESIGNS} diff":
        assert words in shown
    assert len(bench.calls()) == 2 and not list(bench.folder.glob("*.db*"))


def test_failures_are_retried_kept_shown_and_mended_later(bench, cli):
    whole = bench.run("whole.db", algorithm="exhaustive")
    bench.calls()
    Path(f"{bench.log}.down").touch()
    failed = bench.run(algorithm="exhaustive").query("status == 'failed'")
    assert set(failed.ways) == {2} and len(bench.calls()) == 2 * DESIGNS + 2 * len(failed)
    run, number = bench.folder / "run.db", failed.design.iloc[0]
    shown = pimdse.show(run, number)
    assert "ways=2" in Path(shown["folder"], "1-a.trc", "sim.cfg").read_text()
    assert shown["parameters"]["depth"] is None
    printed = cli("show", run, number).stdout
    assert "    no licence" in printed and shown["folder"] in printed

    Path(f"{bench.log}.down").unlink()
    watched = read_run(run)
    pimdse.resume(run, retry_failed=True, jobs=1)
    assert len(bench.calls()) == 2 * len(failed)
    assert bench.table().equals(whole)
    assert not read_run(run, watched).history.status.any()
    assert pimdse.show(run, number)["folder"] is None and pimdse.show(run, number)["retried"]
    assert "6 failed designs again; 0 failed" in pimdse.info(run)["amendments"][0]
    assert "6 failed designs again" in cli("report", run).stdout


def test_only_the_fronts_folders_stay(bench):
    bench.edit('"failed"', '"front"')
    table = bench.run()
    kept = [bool(pimdse.show(bench.folder / "run.db", n)["folder"]) for n in table.design]
    assert kept == list(table.pareto)
    assert len(list((bench.folder / "run.db-kept").iterdir())) == sum(kept) < DESIGNS


def test_a_design_that_times_out_keeps_its_folder(tmp_path):
    script = "echo begun >&2; [ {n} = 1 ] || sleep 99; echo t=1"
    problem = {"command": ["sh", "-c", script], "timeout": "0.5s", "keep": "failed"}
    study = {"problem": problem, "space": {"n": [1, 2]}, "metrics": {"t": {"pattern": r"t=(.)"}}}
    pimdse.run(study, objectives="t", out=tmp_path / "r.db", algorithm="exhaustive")
    shown = pimdse.show(tmp_path / "r.db", 1)
    assert (shown["reason"], shown["error_output"]) == ("timed out after 0.5 s", "begun")


def test_a_change_is_refused_until_it_is_accepted_and_is_then_on_record(bench, caplog):
    run = bench.folder / "run.db"
    bench.run(generations=1)
    bench.edit("read_s * cycles", "read_s * 0")
    pimdse.resume(run, generations=2, jobs=1)
    assert "[metrics] cost" in caplog.text and bench.table().cost.all()
    bench.edit("size={{", " size={{", "nvsim.cfg.j2")
    with pytest.raises(InputError, match=r"nvsim\.cfg\.j2 has changed.*--accept-changes"):
        pimdse.resume(run, generations=3)
    pimdse.resume(run, generations=3, accept_changes=True, jobs=1)
    pimdse.resume(run, generations=4, jobs=1)
    assert list(bench.table().cost == 0) == [False] * 8 + [True] * 7
    (record,) = read_run(run).meta["amendments"]
    assert "nvsim.cfg.j2, [metrics] cost, with 8 results" in record["text"]
    bench.edit('unit = "s"', 'unit = "ns"')
    with pytest.raises(InputError, match="read_s is in s"):
        pimdse.resume(run, accept_changes=True)


@pytest.mark.parametrize("source", ["old.db", "old.csv"])
def test_reuse_gives_the_same_run_and_simulates_nothing_twice(bench, source, caplog):
    bench.run("old.db", limits={"cycles": {"max": 30}})
    pimdse.export(bench.folder / "old.db", bench.folder / "old.csv", all=True)
    before = bench.calls()
    bench.edit("max = 2,", "max = 3,")
    bench.run(reuse=bench.folder / source, generations=1)
    (bench.folder / source).unlink()
    pimdse.resume(bench.folder / "run.db", generations=99, jobs=1)
    calls = bench.calls()
    assert len(calls) == 10 and not {*calls} & {*before}
    assert bench.table().equals(bench.run("fresh.db"))
    assert ("unchecked" in caplog.text) == (source == "old.csv")


@pytest.mark.parametrize(
    ("old", "new", "file", "words"),
    [
        ("* 10", "* 11", "nvsim", "nvsim is not"),
        ("2", "3", "a.trc", "a.trc is not"),
        ('unit = "s"', 'unit = "ns"', "study.toml", "read_s is not"),
        ("line = 4", "line = 4\nbanks = 2", "study.toml", "parameter banks"),
    ],
)
def test_reuse_refuses_another_evaluator(bench, old, new, file, words):
    bench.run("old.db", evaluations=1)
    bench.edit(old, new, file)
    with pytest.raises(InputError, match=words):
        bench.run(reuse=bench.folder / "old.db")
    assert not (bench.folder / "run.db").exists()


def test_sigkill_in_the_search_and_in_a_retry_loses_no_saved_result(bench, launch, until):
    def killed_after(count, *arguments):
        process = launch(*arguments, "--jobs", 1)
        until(lambda: bench.log.read_text().count("\n") >= count)
        process.kill()
        process.wait()

    whole, run = bench.run("whole.db", algorithm="exhaustive"), bench.folder / "run.db"
    bench.calls()
    for switch in "slow", "down":
        Path(f"{bench.log}.{switch}").touch()
    killed_after(17, "run", "study.toml", "--out", run, "--algorithm", "exhaustive")
    assert read_run(run).stop is None
    pimdse.resume(run, generations=3, jobs=2)
    Path(f"{bench.log}.down").unlink()
    bench.calls()
    killed_after(5, "resume", run, "--retry-failed")
    assert " of " in read_run(run).meta["amendments"][0]["text"]
    pimdse.resume(run, retry_failed=True, generations=9, jobs=2)
    calls = bench.calls()
    assert len(calls) - len(set(calls)) <= 2  # The one design that was under way.
    assert bench.table().equals(whole)


def test_a_retry_keeps_the_results_of_an_unfinished_generation(tmp_path):
    calls, broken, out = [], [True], tmp_path / "run.db"

    def evaluate(design):
        calls.append(design["x"])
        return {"f": 1 / (design["x"] > 0.5 or not broken) * design["x"]}

    space = {"x": {"min": 0.0, "max": 1.0}}
    pimdse.run(
        evaluate=evaluate, space=space, objectives="f", out=out, population=6, evaluations=16
    )
    before = pimdse.export(out, all=True)
    broken.clear()
    calls.clear()
    pimdse.resume(out, evaluate=evaluate, retry_failed=True, evaluations=24)
    after = pimdse.export(out, all=True)
    assert list(after.x[:16]) == list(before.x) and list(after.f) == list(after.x)
    assert len(calls) == 8 + (before.status == "failed").sum()


def test_a_table_run_from_before_failed_rows_were_honoured_is_judged_again(tmp_path):
    table, out = tmp_path / "t.csv", tmp_path / "run.db"
    rows = "1,0,crashed\n2,5,ok\n3,6,ok\n"
    table.write_text("a,f,note\n" + rows)  # Under this heading it is read as the release read it.
    study = {"problem": {"table": str(table), "parameters": ["a"]}, "objectives": {"f": "min"}}
    assert list(pimdse.run(study, out=out, algorithm="exhaustive", evaluations=2).a) == [1]
    table.write_text("a,f,status\n" + rows)
    with pytest.raises(InputError, match=r"same numbers.*1 row.*--accept-changes"):
        pimdse.resume(out, evaluations=3)
    assert list(pimdse.resume(out, evaluations=3, accept_changes=True).a) == [2]
    assert list(pimdse.resume(out).a) == [2]


def test_cases_work_with_a_function(tmp_path):
    study = tomllib.loads(
        'problem.cases = [{ n = 1, m = "a" }, { n = 3, m = "b" }]\n'
        'metrics = { t = { over_cases = "sum" }, e = { formula = "t * watts" } }\n'
        'limits = { "t[3,b]" = { max = 4 } }\n'
    )
    pimdse.run(
        study,
        evaluate=lambda d: {"t": d["x"] * d["n"], "watts": 2},
        space={"x": [1, 2]},
        objectives=["t", "e"],
        out=tmp_path / "r.db",
    )
    table = pimdse.export(tmp_path / "r.db", all=True).sort_values("x")
    assert table[["t", "e", "status"]].values.tolist() == [[4, 4, "ok"], [8, 8, "infeasible"]]


@pytest.mark.parametrize("name", ["pim", "mpsoc", "table", "imported", "command", "callable"])
def test_show_agrees_with_the_export_for_every_kind_of_released_run(name):
    run = Path(__file__).parents[2] / "release" / "runs" / f"{name}.db"
    before = run.read_bytes()
    for row in pimdse.export(run, all=True).to_dict("records")[:4]:
        shown = pimdse.show(run, row["design"])
        values = {**shown["parameters"], **shown["metrics"], **shown}
        shared = [key for key in row if values.get(key) is not None]
        assert {*shown["parameters"], "status", "pareto"} <= {*row}
        assert [values[key] for key in shared] == [row[key] for key in shared]
    with pytest.raises(InputError, match="no design -1"):
        pimdse.show(run, -1)
    assert run.read_bytes() == before
