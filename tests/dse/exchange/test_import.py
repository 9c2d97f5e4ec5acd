import io

import pandas as pd
import pytest

import pimdse
from dse.runfile.reader import read_run


@pytest.fixture
def imported(tmp_path):
    def load(text, encoding="utf-8", **roles):
        out = tmp_path / f"{len(list(tmp_path.glob('*.db')))}.db"
        (tmp_path / "t.csv").write_text(text, encoding)
        pimdse.import_table(tmp_path / "t.csv", out, **roles)
        return pimdse.export(out, all=True)

    return load


def test_blackscholes_gives_its_published_front(cli, data):
    table = data("tables/BlackScholes_exhaustive_search_data.csv")
    cli("import", table, "--out", "r.db", "--minimize", "ALMs,Cycles", "--feasible", "Valid")
    ours = pd.read_csv(io.StringIO(cli("export", "r.db").stdout))
    published = pd.read_csv(data("tables/BlackScholes_real_pareto.csv"))
    columns = ["B", "OP", "IP", "x1873", "ALMs", "Cycles"]
    assert len(ours) == 88
    assert sorted(ours[columns].values.tolist()) == sorted(published[columns].values.tolist())


def test_a_real_optuna_export_gives_its_best_trial(data, tmp_path):
    table = data("tables/optuna_trials_deep_bao.csv")
    front = pimdse.import_table(table, tmp_path / "r.db", minimize="value")
    assert front.value.tolist() == [pd.read_csv(table, converters={"value": float}).value.min()]
    assert all(name.startswith("params_") for name in front.columns[2:-1])


def test_optunas_states_generations_and_empty_parameters(imported):
    every = imported(
        ",number,values_0,values_1,params_a,params_b,system_attrs_nsga2:generation,state\n"
        "0,0,1.5,5,1,,0,COMPLETE\n1,1,0.1,9,2,x,0,PRUNED\n2,2,,,3,y,1,FAIL\n3,3,2.5,7,,x,1,COMPLETE\n",
        minimize="values_0",
        maximize="values_1",
    )
    assert every.status.tolist() == ["ok", "failed", "failed", "ok"]
    assert every.pareto.tolist() == [True, False, False, True]
    assert every.generation.tolist() == [1, 1, 2, 2]
    assert every[["params_a", "params_b"]].values.tolist() == [
        [1, ""],
        [2, "x"],
        [3, "y"],
        ["", "x"],
    ]


def test_a_spreadsheet_gives_the_same_run_as_a_clean_table(imported):
    clean = imported("name,volts,time\né,0.5,2.25\n007,1.5,1\nNA,1,3\n", minimize="time")
    saved = "Résultats;;\r\n\r\nname;volts;time\r\né;0,5;2,25\r\n007;1,5;1\r\n;;\r\nNA;1;3\r\n"
    for encoding in "utf-16", "cp1252", "utf-8-sig":
        assert imported(saved, encoding, minimize="TIME").equals(clean)
    assert clean.name.tolist() == ["é", "007", "NA"]


def test_only_a_row_whose_results_repeat_too_is_a_repeat(imported, tmp_path):
    every = imported("x,f\n1,5\n2,4\n1,5\n1,3\n", minimize="f", population=2)
    assert every[["x", "f", "generation"]].values.tolist() == [[1, 5, 1], [2, 4, 1], [1, 3, 2]]
    assert read_run(tmp_path / "0.db").history.offspring[1][:, 0].tolist() == [0, 2]
    with pytest.raises(pimdse.InputError, match="imported run has no evaluator"):
        pimdse.resume(tmp_path / "0.db")


def test_text_never_becomes_a_formula_and_an_export_imports_again(imported, cli, tmp_path):
    first = imported('=name,f\n=1+1,3\n@x,-2\n"+a,b",1\n', minimize="f")
    text = cli("export", "0.db", "--all").stdout
    assert [line.split(",")[2] for line in text.splitlines()] == ["'=name", "'=1+1", "'@x", "\"'+a"]
    assert imported(text, minimize="f").equals(first)


def test_a_frame_is_a_table(tmp_path):
    frame = pd.DataFrame({"x": [0.1, 0.2, 0.3], "f": [3, 1 / 3, 2], "fits": [True, True, False]})
    front = pimdse.import_table(frame, tmp_path / "r.db", maximize="f", feasible="fits")
    assert front[["x", "f"]].values.tolist() == [[0.1, 3]]


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({}, "0 objectives"),
        ({"minimize": "tme"}, "Use 'time'"),
        ({"minimize": "time", "maximize": "time"}, "named twice"),
        ({"minimize": "area"}, "line 3: '2 mm' .* is not a number"),
        ({"minimize": "time", "feasible": "x"}, "line 3: '2' .* neither true nor false"),
        ({"minimize": "time", "parameters": ["time"]}, "an objective too"),
    ],
)
def test_bad_roles_are_named_and_leave_no_file(imported, tmp_path, roles, message):
    with pytest.raises(pimdse.InputError, match=message):
        imported("x,time,area\n1,2,3\n2,1,2 mm\n", **roles)
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
