"""The release's runs open and resume, its studies run, and its numbers stand as model 0.2."""

import json
import runpy
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import pimdse
from tests.release.test_results import assert_holds, less, rows

RELEASED_MODEL = "0.2"
"""The model that gives the numbers of the release's `full`."""

RESULTS = Path(__file__).with_name("results")
RUNS = sorted(path.stem for path in Path(__file__).with_name("runs").glob("*.db"))
SIMULATIONS = json.loads((RESULTS / "simulate.json").read_text())
LAYOUTS = json.loads((RESULTS / "layout.json").read_text())
VALUES = json.loads((RESULTS / "values.json").read_text())

FULL_SPACES = ("named", "wide", "graphs", "pagerank", "spmv", "program")
OTHER_SPACES = ("paper", "mpsoc", "template", "cases", "command", "batch", "table")
FREE_MAPPINGS = ("unnamed", "free", "paths")
SLOW_TO_REPORT = ("killed-pim", "paths", "spmv", "mpsoc", "unnamed", "wide")
"""These have enough feasible designs for `report` to spend a second on importance."""
MOVED_GRAPHS = {"paths": "towns.csv"}
"""A graph given with `--graph` is stored by its full path, so it must be named after a move."""
PIM_METRICS = (
    *("latency_s", "energy_j", "accuracy_loss", "quality_loss", "error", "area_mm2", "power_w"),
    *("lifetime_runs", "blocks", "storage_blocks", "tree_blocks", "compute_blocks", "tiles"),
)


def released_rows(name, *without):
    return [less(row, *without) for row in rows((RESULTS / f"{name}.csv").read_text())]


def exported(command, name):
    return rows(command("export", f"{name}.db", "--all"))


def error_of_spmv(error):
    """Its input is made of cosines, which differ in the last bit between processors."""
    return pytest.approx(error, rel=1e-5, abs=0)


def assert_same_designs(now, released):
    """The same designs with the same results, in any order and with any wording of a reason."""
    names = list(less(released[0], "design", "generation", "reason"))
    assert sorted([row[name] for name in names] for row in now) == sorted(
        [row[name] for name in names] for row in released
    )


def assert_whole_space(now, space):
    inexact = ["error"] if space == "spmv" else []
    assert_same_designs(now, released_rows(f"{space}-space", *inexact))


def simulated(command, name, row, *flags):
    graph = [MOVED_GRAPHS[name]] if name in MOVED_GRAPHS else []
    design = f"--from={name}.db", f"--design={row['design']}"
    return command("simulate", *graph, *design, "--json", *flags)


def assert_simulated(row, printed, summed=False):
    """`simulate --json` printed this row of an export.

    Over several graphs and workloads, the release's own `simulate` differs from its run in the
    last bit of a sum.
    """
    result = json.loads(printed)
    assert (result["status"], result["mapping"]) == (row["status"], row["mapping"])
    for metric in PIM_METRICS:
        if not row.get(metric):
            continue
        expected = float(row[metric])
        if (result["workload"], metric) == ("spmv", "error"):
            expected = error_of_spmv(expected)
        elif summed:
            expected = pytest.approx(expected, rel=1e-14, abs=0)
        assert result[metric] == expected, metric


def extended(command, name, generations=1000):
    """Every design after a resume, which must add some and leave the released ones alone."""
    graph = ["--graph", MOVED_GRAPHS[name]] if name in MOVED_GRAPHS else []
    budget = "--evaluations=1000", f"--generations={generations}"
    command("resume", f"{name}.db", "--jobs=1", *graph, *budget)
    now, before = exported(command, name), released_rows(name, "pareto")
    assert len(now) > len(before)
    assert_holds(now[: len(before)], before)
    return now


def assert_described(now, released):
    """`info` or `report` says the same of a run, though it may word the amendments anew."""
    assert len(now["amendments"]) == len(released["amendments"])
    assert_holds(now, less(released, "amendments"))


def without_history(value):
    """The JSON without what the release made up for an imported table."""
    if isinstance(value, list):
        return [without_history(item) for item in value]
    if isinstance(value, dict):
        kept = less(value, "generation", "generations", "convergence", "parents")
        return {key: without_history(item) for key, item in kept.items()}
    return value


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole_without_its_inputs(command, folder, name):
    for path in folder.iterdir():
        if path.name.startswith(f"{name}.db"):
            continue
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    released, table = json.loads((RESULTS / f"{name}.json").read_text()), released_rows(name)
    if name == "imported":
        released, table = without_history(released), without_history(table)
    assert_holds(exported(command, name), table)
    assert_described(json.loads(command("info", f"{name}.db", "--json")), released["info"])
    shown = command("show", f"{name}.db", released["show"]["design"], "--json")
    assert_holds(json.loads(shown), released["show"])
    if name in SLOW_TO_REPORT:
        return

    (report,) = released["report"]["runs"]
    report["importance"] = report["importance_fit"] = {}  # Their method may improve.
    for baseline in filter(None, [report["baseline"], *report["baselines"]]):
        for key in "best", "ratios", "values":  # So may the choice of the design to compare.
            del baseline[key]
    for point in report.get("convergence", ()):  # Logarithms differ between processors.
        point["hypervolume"] = pytest.approx(point["hypervolume"], rel=1e-9)
    (now,) = json.loads(command("report", f"{name}.db", "--json"))["runs"]
    assert_described(now, report)


def test_a_run_keeps_the_numbers_of_its_baselines(command):
    def own_numbers(report):
        (run,) = report["runs"]
        return {
            baseline["name"]: {metric: pair[1] for metric, pair in baseline["values"].items()}
            for baseline in run["baselines"]
        }

    released = own_numbers(json.loads((RESULTS / "tiny.json").read_text())["report"])
    assert all(released.values())
    assert_holds(own_numbers(json.loads(command("report", "tiny.db", "--json"))), released)


@pytest.mark.parametrize(
    ("name", "space"),
    [
        *((name, name) for name in (*FULL_SPACES, *OTHER_SPACES)),
        ("cut", "named"),
        ("killed-pim", "wide"),
        ("amended", "python"),
        ("backlog", "python"),
    ],
)
def test_a_run_extends_under_the_model_that_began_it(command, name, space):
    assert_whole_space(extended(command, name), space)


@pytest.mark.parametrize("name", FREE_MAPPINGS)
def test_a_run_with_free_mappings_extends_under_the_model_that_began_it(command, name):
    new = extended(command, name, generations=4)[len(released_rows(name)) :]
    feasible = [row for row in new if row["status"] == "ok"]
    assert feasible
    for row in feasible[:3]:
        assert_simulated(row, simulated(command, name, row, "--model", RELEASED_MODEL))


@pytest.mark.parametrize("name", [*FULL_SPACES, *FREE_MAPPINGS, "paper"])
def test_simulate_gives_a_runs_rows_again(command, name):
    portable = [row for row in released_rows(name) if row.get("order") != "rcm"]
    feasible = [row for row in portable if row["status"] == "ok"]
    assert feasible
    for row in feasible[:3]:
        printed = simulated(command, name, row)
        assert_simulated(row, printed, summed=name == "graphs")
        assert json.loads(printed)["model"] == ("paper" if name == "paper" else RELEASED_MODEL)


def genes(design):
    return [int(design["ways"]), int(design["banks"]), design["policy"]]


def called(log):
    """The designs that `model.py` was asked for."""
    return [genes(json.loads(line)) for line in log.read_text().splitlines()]


@pytest.mark.parametrize("name", ["killed", "overlap"])
def test_a_killed_run_repeats_no_evaluation(command, folder, monkeypatch, name):
    copy = shutil.copytree(folder, folder.with_name("copy"))  # Reading it rolls the journal back.
    with closing(sqlite3.connect(copy / f"{name}.db")) as run:
        pending = [json.loads(text)[0][0] for (text,) in run.execute("SELECT value FROM pending")]
    assert len(pending) == 3
    monkeypatch.setenv("PINNED_CALLS", str(folder / "calls"))
    now = extended(command, name)
    assert_whole_space(now, "python")
    finished = [*map(genes, released_rows(name)), *pending]
    assert sorted(called(folder / "calls") + finished) == sorted(map(genes, now))


def test_a_run_goes_on_reusing_a_source_that_is_gone(command, folder, monkeypatch):
    monkeypatch.setenv("PINNED_CALLS", str(folder / "calls"))
    now = extended(command, "reused")
    assert_whole_space(now, "python")
    # The source held the whole space, and failed designs are not reused.
    assert called(folder / "calls") == [genes(row) for row in now if row["status"] == "failed"]


def test_a_new_run_reuses_a_released_one(command, folder, monkeypatch):
    monkeypatch.setenv("PINNED_CALLS", str(folder / "calls"))
    whole = "--algorithm=exhaustive", "--generations=1000"
    command("run", "python.toml", "--reuse=backlog.db", "--out=new.db", "--jobs=1", *whole)
    now = exported(command, "new")
    assert_whole_space(now, "python")
    reusable = [genes(row) for row in released_rows("backlog") if row["status"] != "failed"]
    assert sorted(called(folder / "calls") + reusable) == sorted(map(genes, now))


def test_an_ask_and_tell_search_goes_on(command):
    evaluate = runpy.run_path("model.py")["evaluate"]
    search = pimdse.Search(out="asked.db")
    untold = json.loads((RESULTS / "asked-untold.json").read_text())
    assert sorted(map(genes, search.untold())) == sorted(map(genes, untold))
    told = [genes(row) for row in released_rows("asked")]
    while designs := search.untold() or search.ask(4):
        for design in designs:
            told.append(genes(design))
            result = evaluate(design)
            search.tell(design, None if list(result) == ["delay"] else result)
    now = exported(command, "asked")
    space = released_rows("python-space")
    for row in space:
        if row["status"] == "failed":
            row["delay"] = ""  # It was told as None.
    assert_same_designs(now, space)
    assert sorted(told) == sorted(map(genes, now))


@pytest.mark.parametrize("name", FULL_SPACES)
def test_a_study_gives_the_same_bits_under_the_released_model(command, name):
    whole = "--algorithm=exhaustive", "--generations=1000"
    command("run", f"{name}.toml", "--model", RELEASED_MODEL, "--out=new.db", "--jobs=1", *whole)
    assert_whole_space(exported(command, "new"), name)


def test_a_study_can_name_the_released_model(command, folder):
    study = (folder / "named.toml").read_text().replace('"full"', f'"{RELEASED_MODEL}"')
    (folder / "new.toml").write_text(study)
    command("run", "new.toml", "--out=new.db", "--jobs=1", "--generations=1000")
    assert_whole_space(exported(command, "new"), "named")


@pytest.mark.parametrize(
    "study",
    [
        *(f"{name}.toml" for name in (*FULL_SPACES, "unnamed", "free", "paper")),
        *("template.toml", "cases.toml", "command.toml", "batch.toml", "overlap.toml"),
        *("init-pim/study.toml --graph grid.csv", "init-workload/study.toml --graph grid.csv"),
        *("init-mpsoc/study.toml", "init-custom/study.toml", "experiments/mjpeg.toml"),
        "experiments/one_graph.toml --graph grid.csv",
        "experiments/six_graphs.toml --graph grid.csv --graph web.csv",
        "experiments/wide.toml --graph grid.csv",
    ],
)
def test_a_study_still_runs(command, study):
    budget = "--population=4", "--generations=2", "--evaluations=100"
    command("run", *study.split(), *budget, "--jobs=1", "--out=new.db")
    facts = pimdse.info("new.db")
    assert facts["generations"] == 2 and facts["designs"] > facts["failed"] + facts["infeasible"]


@pytest.mark.parametrize("arguments", SIMULATIONS)
def test_simulate_gives_the_same_bits(command, arguments):
    printed = command("simulate", *shlex.split(arguments), "--json", "--model", RELEASED_MODEL)
    now, released = json.loads(printed), less(SIMULATIONS[arguments], "reason")
    assert bool(now["reason"]) == (released["status"] != "ok")
    released["model"] = RELEASED_MODEL
    if released["stages"]:
        released["stages"] = {name: less(each, "work") for name, each in released["stages"].items()}
    if released["workload"] == "spmv":
        released["error"] = error_of_spmv(released["error"])
    assert_holds(now, released)


@pytest.mark.parametrize("arguments", VALUES)
def test_the_chip_computes_the_same_values(command, folder, arguments):
    command("simulate", *arguments.split(), "--result=values.csv", "--model", RELEASED_MODEL)
    assert_holds(rows((folder / "values.csv").read_text()), rows(VALUES[arguments]))


@pytest.mark.parametrize("arguments", LAYOUTS)
def test_layout_gives_the_same_bits(command, folder, arguments):
    printed = command(
        "layout", *arguments.split(), "--json", "--out=positions.csv", "--model", RELEASED_MODEL
    )
    assert_holds(json.loads(printed), LAYOUTS[arguments]["json"])
    positions = rows((folder / "positions.csv").read_text())
    assert_holds(positions, rows(LAYOUTS[arguments]["positions"]))
