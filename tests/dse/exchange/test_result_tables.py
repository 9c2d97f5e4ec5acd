"""Failed rows, summary rows and the roles of columns, in an import and in a table study."""

import io
import json
import logging
import sys

import pandas as pd
import pytest

import pimdse

GOALS = ["delay", "area"]


@pytest.fixture
def imported(tmp_path, caplog):
    """Every design, and the facts of the run."""
    caplog.set_level(logging.INFO, "pimdse")

    def load(table, **roles):
        if isinstance(table, str):
            (tmp_path / "t.csv").write_text(table)
            table = tmp_path / "t.csv"
        out = tmp_path / f"{len(list(tmp_path.glob('*.db')))}.db"
        pimdse.import_table(
            table, out, **({} if "maximize" in roles else {"minimize": GOALS}) | roles
        )
        return pimdse.export(out, all=True), pimdse.info(out)

    return load


@pytest.fixture(params=["import", "study"])
def statuses(request, imported, tmp_path):
    """Of the designs, in the order of `lanes`."""

    def study(text, **keys):
        (tmp_path / "t.csv").write_text(text)
        problem = {"table": str(tmp_path / "t.csv"), "parameters": ["lanes"], **keys}
        tables = {"problem": problem, "objectives": dict.fromkeys(GOALS, "min")}
        pimdse.run(tables, out=tmp_path / "s.db", algorithm="exhaustive")
        return pimdse.export(tmp_path / "s.db", all=True)

    def load(text, **keys):
        every = study(text, **keys) if request.param == "study" else imported(text, **keys)[0]
        return every.sort_values("lanes").status.tolist()

    return load


@pytest.mark.parametrize(
    ("name", "good", "bad", "status"),
    [
        ("flow_status", "flow completed", "flow not completed", "failed"),
        ("Trial Status", "TrialStatus.COMPLETED", "EARLY_STOPPED", "failed"),
        ("State", "finished", "crashed", "failed"),
        ("job_status", "DONE", "something else", "failed"),
        ("status", "TERMINATED", "ERROR", "failed"),
        ("status", "", "timed_out", "failed"),
        ("result", "pass", "DRC violations", "infeasible"),
        ("success", "True", "False", "failed"),
        ("exit_code", "0", "137", "failed"),
        ("error", "", "no licence", "failed"),
        ("fit", "Y", "N", "infeasible"),
        ("Timing met", "1", "0", "infeasible"),
        ("is_feasible", "yes", "no", "infeasible"),
        ("system_attrs_constraints", '"(-1.0, 0.0)"', '"[np.float64(0.5), -2]"', "infeasible"),
        ("system_attrs_constraints:heat", "-0.5", "0.25", "infeasible"),
    ],
)
def test_a_row_that_did_not_succeed_is_kept_off_the_front(statuses, name, good, bad, status):
    text = f"lanes,delay,area,{name}\n1,9,1,{good}\n2,0.5,0.5,{bad}\n4,2,6,{good}\n"
    assert statuses(text) == ["ok", status, "ok"]


def test_a_fitness_is_no_verdict(statuses):
    assert statuses("lanes,delay,area,fit\n1,9,1,0\n2,5,2,0.5\n") == ["ok"] * 2


def test_a_reason_keeps_its_capitals(imported):
    every, _ = imported("x,delay,area,error\n1,9,1,\n2,5,2,No /Lib/A.cfg: 3 MW\n")
    assert every.reason.tolist() == ["", "its error is No /Lib/A.cfg: 3 MW"]


def test_mlflow_guards_negative_numbers_with_an_apostrophe(imported):
    every, _ = imported("Start Time,Run ID,x,delay,area\nt,a,'-1,'-9.5,1\nt,b,2,5,2\n")
    assert every[["x", "delay", "status"]].values.tolist() == [[-1, -9.5, "ok"], [2, 5, "ok"]]


def test_a_column_called_design_is_kept(imported):
    every, facts = imported("design,x,delay,area\nsmall one,1,9,1\nbig one,2,5,2\n")
    assert (every.design_.tolist(), facts["parameters"]) == (["small one", "big one"], ["x"])


def test_a_status_column_can_be_turned_off(statuses):
    assert statuses("lanes,delay,area,state\n1,9,1,done\n2,5,2,running\n", status="") == ["ok"] * 2


def test_a_status_column_can_be_named(statuses):
    text = "lanes,delay,area,power_state,how\n1,9,1,running,ok\n2,5,2,idle,killed\n"
    assert statuses(text, status="how") == ["ok", "failed"]


def test_markers_fail_their_rows_and_summaries_are_left_out(statuses, caplog):
    text = "lanes,delay,area\n1,9,1\n2,timeout,2\n3,#DIV/0!,-\n4,2,6\nTotal,11,9\nMax,9,6\n"
    assert statuses(text) == ["ok", "failed", "failed", "ok"]
    assert "line 6: left out the summary rows" in caplog.text


@pytest.mark.parametrize("odd", ["-1", "9e99", "99999", "-1e30"])
def test_a_sentinel_gets_a_warning(statuses, caplog, odd):
    assert statuses(f"lanes,delay,area\n1,9,1\n2,{odd},2\n3,4,3\n4,2,600\n") == ["ok"] * 4
    warnings = [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING]
    assert len(warnings) == 1 and f"line 3: delay is {float(odd):g}" in warnings[0]


@pytest.mark.parametrize(
    ("rows", "designs"),
    [
        ("avg,9,1\nmax,5,2\nmin,2,6\n", 3),
        ("small,9,1\nmedium,5,2\nmax,2,6\n", 3),
        ("1,9,1\n2,5,2\nmax,2,6\n", 3),
        ("a,9,1\nb,4,4\nGeoMean,6,2\n", 2),
        ("a,9,1\nb,5,2\n,14,3\n", 2),
        ("a,9,1\nb,5,2\nSum,14,3\nMin,4,1\n", 2),
        (",[ns],[mm2]\na,9,1\nb,5,2\n", 2),
        ("z,-,-\na,9,1\nb,5,2\n", 3),
        ("a,9,1\nb,5,2\n,3,3\n", 3),
    ],
)
def test_a_word_alone_makes_no_summary(imported, rows, designs):
    assert imported("kind,delay,area\n" + rows)[1]["designs"] == designs


GRID = "".join(f"{a},{b},{a * b + a / 7},{9 - a},{b}\n" for a in (1, 2, 3) for b in (1, 2, 4))


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        (
            "trial_index,arm_name,trial_status,generation_node,area,delay,power,x\n"
            "0,0_0,COMPLETED,Sobol,1,9,3,1\n1,1_0,RUNNING,MBM,,,,2\n",
            ["x"],
        ),
        (
            "loss,delay,area,training_iteration,trial_id,pid,config/x\n7,9,1,1,a,5,1\n8,5,2,1,b,6,2\n",
            ["config/x"],
        ),
        (
            "Name,State,Notes,Created,Runtime,Sweep,ways,x,accuracy,area,delay,_step\n"
            "red-1,finished,-,2024-01-01,31,s,2,1,0.5,1,9,3\n"
            "blue-2,finished,-,2024-01-02,47,s,4,2,0.6,2,5,3\n",
            ["ways", "x"],
        ),
        ("p:x,delay,area,job_id,m:timestamp_submit\n1,9,1,0,0.1\n2,5,2,1,0.2\n", ["p:x"]),
        (
            "run_id,label,tool,x,delay,area,mode\n7,a,v3,1,9,1,lru\n8,b,v3,2,5,2,fifo\n",
            ["x", "mode"],
        ),
        ("a,b,power,delay,area\n" + GRID, ["a", "b"]),
        ("delay,area,x\n9,1,1\n5,2,2\n", ["x"]),
        ("name,delay,area,power\na,9,1,0.5\nb,5,2,0.7\n", ["name"]),
        ("delay,area\n9,1\n5,2\n", []),
    ],
    ids=range(9),
)
def test_parameters_are_told_and_no_column_vanishes(imported, caplog, text, parameters):
    every, facts = imported(text)
    assert facts["parameters"] == parameters
    for name in text.partition("\n")[0].split(","):
        assert name in every.columns or name in caplog.text


def test_a_label_stays_with_its_design(imported):
    every, _ = imported("name,x,delay,area,gen\nb,2,5,2,2\na,1,9,1,1\na,1,9,1,1\nc,3,2,6,3\n")
    assert every[["name", "x"]].values.tolist() == [["a", 1], ["b", 2], ["c", 3]]


def test_percentages_are_fractions(imported):
    every, _ = imported("load;delay;area\n50%;12,5%;1\n75%;7 %;2\n")
    assert every[["load", "delay"]].values.tolist() == [["50%", 0.125], ["75%", 0.07]]


def test_a_failed_design_that_was_run_again_counts_as_its_success(tmp_path):
    (tmp_path / "t.csv").write_text("x,f\n1,F\n1,3\n2,4\n2,timeout\n")
    study = {"problem": {"table": str(tmp_path / "t.csv"), "parameters": ["x"]}}
    assert pimdse.run(study, objectives=["f"], out=tmp_path / "r.db").f.tolist() == [3]


@pytest.mark.parametrize(("keys", "tried"), [({}, 0), ({"unlisted": "infeasible"}, 2)])
def test_unlisted_designs_are_tried_only_when_asked_for(tmp_path, keys, tried):
    (tmp_path / "t.csv").write_text("x,y,f\n1,1,3\n2,2,4\n")
    study = {"problem": {"table": str(tmp_path / "t.csv"), "parameters": ["x", "y"], **keys}}
    pimdse.run(study, objectives=["f"], out=tmp_path / "r.db")
    reasons = pimdse.export(tmp_path / "r.db", all=True).reason.tolist()
    assert sorted(reasons) == [""] * 2 + ["the table does not list it"] * tried


FRAME = pd.read_csv(io.StringIO("x,mode,delay,area\n1,a,0.1,1\n2,b,,2\n4,a,0.025,6\n"))


def write_workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["me"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Results", index=False, startrow=2, startcol=1)


WRITERS = {
    "xlsx": write_workbook,
    "parquet": lambda path: FRAME.astype({"delay": "float32"}).to_parquet(path),
    "jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "json": lambda path: FRAME.to_json(path, orient="records", indent=1),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_other_kinds_of_file_equal_the_csv_and_name_their_damage(imported, tmp_path, kind):
    WRITERS[kind](path := tmp_path / f"t.{kind}")
    assert imported(path)[0].equals(imported(FRAME.to_csv(index=False))[0])
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(pimdse.InputError):
        imported(path)


@pytest.mark.parametrize(
    ("kind", "library"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")]
)
def test_a_missing_library_names_the_extra(imported, tmp_path, monkeypatch, kind, library):
    WRITERS[kind](path := tmp_path / f"t.{kind}")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(pimdse.InputError, match=r"pimdse\[tables\]"):
        imported(path)


def test_two_sheets_that_fit_name_the_option(imported, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        FRAME.to_excel(book, sheet_name="Old")
        FRAME[:1].to_excel(book, sheet_name="New")
    with pytest.raises(pimdse.InputError, match=r"Old, New.*--sheet"):
        imported(path)
    assert imported(path, read={"sheet": "New"})[1]["designs"] == 1


def test_nested_records(imported):
    records = [{"metrics": {"delay": 9 - x, "area": x, "y": x}, "params": {"x": x}} for x in (1, 2)]
    assert imported("\n".join(map(json.dumps, records)))[1]["parameters"] == ["x"]


@pytest.mark.parametrize(
    ("name", "roles", "parameters", "statuses", "front"),
    [
        (
            "optuna_constraints.csv",
            {"minimize": ["values_0", "values_1"]},
            "params_banks params_volts",
            "ooi",
            [0, 1],
        ),
        ("ax_trials.csv", {}, "lanes depth", "oofffoo", [0, 1, 5]),
        ("ray_results.csv", {}, "config/lanes config/depth", "oooo", [0, 1, 2]),
        ("flow_status.csv", {"minimize": ["wire_length", "vias"]}, "util density", "oofo", [0, 1]),
        ("text_after_objective.csv", {}, "lanes policy", "ooo", [0, 1]),
        (
            "failed_marker.csv",
            {"maximize": ["objective_0", "objective_1"]},
            "p:lanes p:depth",
            "oofof",
            [0, 1, 3],
        ),
        ("line_break_in_cell.csv", {"parameters": ["lanes"]}, "lanes", "o", [0]),
        ("ax_extra_result.csv", {"minimize": ["RESULT1", "RESULT2"]}, "lanes depth", "o", None),
        ("mlflow_runs.csv", {"minimize": ["rmse"]}, "depth eta", "o", None),
        (
            "wandb_earlier_results.csv",
            {"maximize": ["best_val_acc"]},
            "model bn aggr layers hidden",
            "o",
            None,
        ),
        (
            "knobs_and_estimates.csv",
            {"minimize": ["logic", "Total_time"]},
            "knob_unroll knob_branch",
            "o",
            None,
        ),
        (
            "fit_column.csv",
            {"minimize": ["logic"], "maximize": ["fmax"]},
            "param_0 param_1",
            "ooioio",
            [0, 1, 3],
        ),
        (
            "design_names.csv",
            {"minimize": ["latency_ns", "energy_pj"]},
            "policy ways size_kb",
            "o",
            None,
        ),
        ("total_row.csv", {}, "lanes", "ooo", [0, 1, 2]),
        ("percent.csv", {"minimize": ["miss rate", "area"]}, "lanes", "oooo", [0, 1, 2]),
        ("objectives_only.txt", {"minimize": ["1", "2"]}, "", "oooo", [0, 1, 2]),
        ("results.jsonl", {}, "lanes", "ooo", [0, 1, 2]),
        ("unicode_names.csv", {"minimize": ["delay_µs", "area_μm²"]}, "lanes", "ooo", [0, 1, 2]),
    ],
)
def test_tables_as_people_save_them(imported, data, name, roles, parameters, statuses, front):
    every, facts = imported(data(f"as-saved/{name}"), **roles)
    assert facts["parameters"] == parameters.split()
    assert "".join(status[0] for status in every.status).startswith(statuses)
    assert front is None or every.design[every.pareto].tolist() == front


def test_a_saved_name_column_takes_no_credit(imported, data, tmp_path):
    assert imported(data("as-saved/name_column.csv"))[1]["parameters"] == ["lanes", "depth"]
    shares = pimdse.report(tmp_path / "0.db")["importance"].droplevel(0)
    assert shares.idxmax().to_dict() == {"delay": "lanes", "area": "depth"}
