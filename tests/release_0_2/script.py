"""Use what release 4a7f528 added to the public interface, and list it all in interface.json.

Run it in the tests' working folder. It asserts only what stays true when models, defaults and
searches improve.
"""

import importlib.util
import inspect
import io
import json
import runpy
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from distributed import LocalCluster
from matplotlib.figure import Figure

import pimdse

spec = importlib.util.spec_from_file_location(
    "first_script", Path(__file__).parents[1] / "release" / "script.py"
)
first = importlib.util.module_from_spec(spec)
spec.loader.exec_module(first)
call, cli, fields, keys, old = first.call, first.cli, first.fields, first.keys, first.old

METHODS = {
    "Search": "ask tell untold front",
    "VertexProgram": "start weights edge update unsettled result",
}
SPACE = {"ways": [1, 2, 4], "banks": {"min": 1, "max": 4}}


def cli_json(line, *open_tables):
    """Run a command, and record its keys but those inside `open_tables`, which name the data."""
    result = json.loads(cli(f"{line} --json"))
    inside = tuple(f"{table}." for table in open_tables)
    paths = [path for path in first.paths(result) if not path.startswith(inside)]
    first.found["keys"][f"{line.split()[0]} --json"].update(paths)
    return result


def evaluate(design):
    return {"delay": 8 / design["ways"] + 3 / design["banks"], "area": design["ways"] * 2}


def searches():
    study = {"space": SPACE, "objectives": ["delay", "area"], "evaluate": evaluate}
    call(pimdse.run, **study, out="dry.db", dry_run=True)
    assert "ways" in cli("run batch.toml --out dry.db --dry-run")
    assert not Path("dry.db").exists()
    few = {"constraints": ["ways * banks <= 4"], "overlap": 2, "surrogate": False}
    call(pimdse.run, **study, **few, batch=True, out="batch2.db")
    assert pimdse.info("batch2.db")["designs"] == 7
    call(pimdse.run, **study, reuse="batch2.db", out="all.db")
    assert pimdse.info("all.db")["designs"] == 12 and pimdse.info("all.db")["amendments"]
    cli("run python.toml --out more.db --overlap 2 --reuse backlog.db --reuse amended.db --jobs 1")
    assert pimdse.info("more.db")["designs"] == 12

    def unlicensed(design):
        assert design["ways"] != 2
        return evaluate(design)

    pimdse.run(**study | {"evaluate": unlicensed}, out="mended.db")
    assert pimdse.info("mended.db")["failed"] == 4
    call(pimdse.resume, "mended.db", evaluate=evaluate, accept_changes=True, retry_failed=True)
    assert pimdse.info("mended.db")["failed"] == 0
    Path("cache.py").write_text(Path("cache.py").read_text().replace("== 32", "== 0"))
    cli("resume cases.db --jobs 1", code=2)
    cli("resume cases.db --jobs 1 --accept-changes --retry-failed")
    assert cli_json("info cases.db")["failed"] == 0

    small = {"population": 6, "generations": 1, "jobs": 1}
    front = call(
        pimdse.run,
        {"problem": {"iterations": 2}, "space": {"capacity": 16, "terms": 2}},
        graph="grid.csv",
        model="full",
        workload=["layout", "spmv"],
        **small,
    )
    keys("run() of a PIM study", front)
    cli(
        "run --graph grid.csv --model paper --workload spmv --directed --out arcs.db "
        "--population 6 --generations 1 --jobs 1"
    )
    keys("export() of a vertex program", pimdse.export("arcs.db"))
    cli("run spmv.toml --graph grid.csv --no-directed --dry-run")


def asking():
    search = call(
        pimdse.Search,
        study={"search": {"seed": 2}},
        space=SPACE,
        objectives={"delay": "min", "area": "min"},
        limits={"area": {"max": 4}},
        constraints=["banks != 3"],
        out="mine.db",
        population=4,
    )
    lost, broken, *others = search.ask(n=5)
    search.tell(design=lost, result=None)
    search.tell(broken, RuntimeError("no licence"))
    search = pimdse.Search(out=search.run)
    assert len(search.untold()) == 3 and all(design in others for design in search.untold())
    while designs := search.untold() or search.ask():
        for design in reversed(designs):
            search.tell(design, evaluate(design))
    facts = pimdse.info("mine.db")
    assert (facts["designs"], facts["failed"]) == (9, 2) and search.front()["area"].max() <= 4
    keys("Search.front()", search.front())


def exports():
    everything = pimdse.export("unnamed.db")
    most = int(everything["blocks"].median())
    columns = ["design", "latency_s", "blocks"]
    limits = {"blocks": {"max": most}, "latency_s": {"max": "9000ms"}}
    kept = call(pimdse.export, "unnamed.db", limits=limits, tolerance="5%", columns=columns)
    assert list(kept) == columns and len(kept) and kept["blocks"].max() <= most
    line = (
        f"export unnamed.db --limit blocks<={most} --limit latency_s<=9000ms --tolerance 5% "
        f"--columns {','.join(columns)}"
    )
    assert list(pd.read_csv(io.StringIO(cli(line)))["design"]) == list(kept["design"])
    readers = {"json": pd.read_json, "xlsx": pd.read_excel, "parquet": pd.read_parquet}
    for suffix, read in readers.items():
        cli(f"{line} --out front.{suffix}")
        assert list(read(f"front.{suffix}")["design"]) == list(kept["design"])
    cli(f"{line} --out front.tex")
    assert r"\begin{tabular}" in Path("front.tex").read_text()


def reports():
    frames = call(pimdse.report, "cut.db", html=old("a.html"), force=True)
    keys("report()", frames)
    for name in "summary", "picks", "convergence", "importance_fit":
        keys(f"report()[{name}]", frames[name])
    tables = "runs.picks", "runs.importance", "runs.importance_fit"
    for baseline in "runs.baseline", "runs.baselines":
        tables += f"{baseline}.ratios", f"{baseline}.values"
    (run,) = cli_json(f"report named.db --html {old('b.html')} --force", *tables)["runs"]
    keys("report --json, importance_fit", run["importance_fit"]["latency_s"])
    assert all("<html" in Path(page).read_text() for page in ("a.html", "b.html"))
    (run,) = json.loads(cli("report imported.db --json"))["runs"]
    keys("report --json of an import", run)
    keys("info() of an import", pimdse.info("imported.db"))
    keys("export() of an import", pimdse.export("imported.db", all=True))

    shown = call(pimdse.show, run="template.db", design=1)
    assert shown == cli_json("show template.db 1", "parameters", "metrics", "units")
    assert "stages" in cli("show template.db 1")


def figures():
    figure = call(
        pimdse.plot,
        "named.db",
        "cut.db",
        x="latency_s",
        y="energy_j",
        out=old("a.svg"),
        color="blocks",
        labels=["whole", "cut"],
        limits=["blocks<=120"],
        tolerance=0.01,
        all=True,
        baselines=False,
        log="x",
        width=7,
        force=True,
    )
    assert isinstance(figure, Figure) and figure.get_figwidth() == 7
    assert figure.axes[0].get_xscale() == "log" and "<svg" in Path("a.svg").read_text()
    cli(
        f"plot named.db cut.db --x latency_s --y energy_j --out {old('b.pdf')} --color blocks "
        "--label whole --label cut --limit blocks<=120 --tolerance 1% --all --no-baselines "
        "--log none --width 7 --force"
    )
    assert Path("b.pdf").read_bytes().startswith(b"%PDF")
    # The explorer's own tests open it. A refused size shows that it takes several runs.
    assert "800x600" in cli("view named.db cut.db --screenshot view.png --size 100x100", code=2)


def checks():
    Path("renamed.csv").write_bytes(Path("grid.csv").read_bytes())
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as dask:
        address = dask.scheduler_address
        result = call(
            pimdse.check,
            "tiny.db",
            graph="renamed.csv",
            sample=1,
            seeds=1,
            jobs=None,
            scheduler=address,
            progress=True,
        )
        cli(f"check tiny.db --sample 0 --seeds 0 --scheduler {address}")
    fields("check()", result)
    fields("check().conclusions", result.conclusions[0])
    fields("check().gains", result.gains[0])
    line = "check tiny.db --graph renamed.csv --sample 1 --seeds 1 --jobs 1"
    assert cli_json(line, "constants", "sentences")["designs"] == result.designs


def imports():
    table = pd.read_csv("trials.csv").rename(columns={"status": "how"})
    table.to_excel("trials.xlsx", sheet_name="runs", index=False)
    call(pimdse.import_table, table, "frame.db", maximize=["hits"], status="how")
    cli("import trials.xlsx --sheet runs --status how --maximize hits --out sheet.db")
    for name in "frame.db", "sheet.db":
        assert [pimdse.info(name)[key] for key in ("designs", "failed", "infeasible")] == [6, 1, 1]
    points = pd.DataFrame({"a": np.arange(12), "b": np.arange(12) ** 2 % 7})
    points.to_excel("points.xlsx", sheet_name="points", index=False)
    assert cli_json("embed points.xlsx --sheet points --perplexity 2 --iterations 50")["rows"] == 12


def examples():
    (chip,) = call(pimdse.init, "chip", "new-chip", nvsim="nvsim.out", technology="stt")
    assert tomllib.loads(chip.read_text())["read_s"] == 2e-9
    cli("init chip --nvsim nvsim.out --technology stt --folder cli-chip")
    assert Path("cli-chip/chip.toml").read_text() == chip.read_text()
    for technology in "reram", "reram-nvsim", "stt", "pcm":
        assert Path(technology, "chip.toml") in pimdse.init(
            "pim", technology, technology=technology
        )
    assert Path("mine/study.toml") in pimdse.init("workload", "mine")


def simulations():
    design = {"parallelism": 8, "mapping": "2x(2,0,8)"}
    result = call(
        pimdse.simulate,
        nx.path_graph(6),
        **design,
        model="full",
        workload="init-workload/shortest_paths.py:ShortestPaths",
        set={"word_bits": 16, "chip.links": 2},
        result="distances.csv",
    )
    assert list(pd.read_csv("distances.csv")["distance"]) == list(range(6))
    assert (result.word_bits, result.error) == (16, 0) and result.chip_genes
    fields("simulate()", result)
    again = call(pimdse.simulate, from_run="spmv.db", design=pimdse.export("spmv.db")["design"][0])
    assert again.latency_s == pimdse.export("spmv.db")["latency_s"][0]
    assert cli_json("simulate --from wide.db --design 2 --starts 1", "chip_genes")["status"] == "ok"
    cli("simulate grid.csv --model paper --workload pagerank --set word_bits=24 --result ranks.csv")
    assert np.isclose(pd.read_csv("ranks.csv")["rank"].sum(), 1, atol=1e-3)
    for flag in "--directed", "--no-directed":
        cli(f"simulate grid.csv --workload spmv {flag} --result y.csv --force")
        keys("simulate --result of spmv", pd.read_csv("y.csv"))
        for command in "info", "reorder", "layout --iterations 1 --out drawing.csv --force":
            cli_json(f"{command} grid.csv {flag}")

    settings = {"iterations": 2, "model": "full", "far_field": True, "word_bits": 24}
    fields("layout()", call(pimdse.layout, "grid.csv", "pim", **settings))
    cli_json(
        "layout grid.csv --method pim --iterations 2 --model full --far-field --word-bits 24 "
        "--out drawing.csv --force"
    )


def programs():
    """Every operation that a vertex program may use, and all that its graph offers."""
    Path("widest.py").write_text(
        """
import numpy as np
import pimdse

class Widest(pimdse.VertexProgram):
    combine = "max"

    def start(self, graph):
        assert len(graph.labels) == graph.vertices == len(graph.in_degrees)
        assert len(graph.sources) == len(graph.targets) == len(graph.weights)
        return {"x": graph.out_degrees}

    def edge(self, source, target, weight):
        near = (abs(source.x - target.x) <= 1) & ~(weight < 1) | (weight > 9)
        return np.where(near, source.x ** 2, 0)

    def update(self, vertex, total):
        return {"x": np.clip(np.maximum(total, vertex.x) / 2 * 3 + 1, 0, 20)}
"""
    )
    assert issubclass(runpy.run_path("widest.py")["Widest"], pimdse.VertexProgram)
    pimdse.simulate(nx.path_graph(4), workload="widest.py:Widest", iterations=1, result="x.csv")
    assert list(pd.read_csv("x.csv")["x"]) == [7, 7, 7, 7]


def listing():
    first.FUNCTIONS += " check plot show Search"
    first.COMMANDS += " check plot show"
    first.EXPERIMENTS = ()
    first.listing()
    listed = json.loads(Path("interface.json").read_text())
    for owner, methods in METHODS.items():
        for method in methods.split():
            parameters = inspect.signature(getattr(getattr(pimdse, owner), method)).parameters
            listed["signatures"][f"{owner}.{method}"] = [
                [p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name]
                for p in parameters.values()
            ]
    Path("interface.json").write_text(json.dumps(listed))


if __name__ == "__main__":
    searches()
    asking()
    exports()
    reports()
    figures()
    checks()
    imports()
    examples()
    simulations()
    programs()
    listing()
