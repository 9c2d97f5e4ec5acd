import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import pimdse
from dse.analysis.limits import read_limits
from dse.analysis.report import run_report
from dse.description import Description, Metric, Objective
from dse.list_parameters import Factors
from dse.outcome import Outcome
from dse.runfile.history import Generation, History
from dse.runfile.reader import Run
from dse.space import Design, Range
from viz.models.colours import YELLOW_TO_RED
from viz.page.page import report_page

AWKWARD = [
    "</script><img src=x onerror=alert(1)>",
    "<!--<script>\"'&amp;",
    "שלום {{ 7*7 }}",
    "w" * 900,
]
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def opened(browser):
    """Any request but for the file, any console message and any dialog fails the test."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []

    def open_(path):
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda fault: faults.append(fault))
        page.goto(path.as_uri())
        return page

    yield open_
    page.close()
    assert not faults


def listed(page):
    return sorted(map(int, page.locator(".listing td:first-child").all_inner_texts()))


def test_hovering_and_filtering_agree_with_export_and_text_stays_text(opened, tmp_path):
    rng, run = np.random.default_rng(0), tmp_path / "<b>.db"
    kind, goal = AWKWARD[:2]
    table = pd.DataFrame(
        {kind: AWKWARD * 9, "ways": np.arange(36) // 4, "energy_j": rng.random(36)}
    )
    table[goal] = table.energy_j + rng.random(36) / 3
    pimdse.import_table(
        table, run, minimize=["energy_j"], maximize=[goal], parameters=[kind, "ways"]
    )
    pimdse.report(run, html=tmp_path / "r.html")
    page, front = opened(tmp_path / "r.html"), pimdse.export(run)
    assert listed(page) == sorted(front.design)
    assert not page.locator("img").count()
    assert all(text in page.locator(".filters").text_content() for text in AWKWARD)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280

    design = int(front.design[0])
    spot = page.evaluate(f"pages[0].scatter.spots.find((spot) => spot.row === {design})")
    page.hover("canvas", position={"x": spot["x"], "y": spot["y"]})
    tip = page.locator(".tip").inner_text()
    assert f"design {design}: least energy_j" in tip
    assert f"{1000 * front.energy_j[0]:.4g} mJ" in tip

    page.select_option(".filters select[name=ways]", "3")
    assert listed(page) == sorted(pimdse.export(run, limits=["ways=3"]).design)
    page.click(".reset")
    page.locator(".filters input[name=energy_j]").fill("17")
    limits = {"energy_j": {"max": sorted(table.energy_j)[17]}}
    assert listed(page) == sorted(pimdse.export(run, limits=limits).design)
    page.click(".reset")
    page.locator(".tree .plot").nth(1).click()
    designs = page.locator(".tree .chosen td").nth(1).inner_text()
    assert page.locator(".count").inner_text().startswith(f"{designs} designs pass")
    assert int(designs) in (4, 9)


def test_the_page_answers_as_the_report_does(opened, tmp_path):
    rng, run = np.random.default_rng(1), tmp_path / "r.db"
    table = pd.DataFrame({"policy": ["lru", "a, b"] * 20, "ways": np.arange(40) // 2})
    table = table.assign(energy_j=rng.random(40), hits=rng.random(40), status="ok")
    table.loc[[7, 9], "status"] = "timeout"
    pimdse.import_table(table, run, minimize=["energy_j"], maximize=["hits"])
    pimdse.report(run, html=tmp_path / "r.html", limits=["ways>=3"])
    page = opened(tmp_path / "r.html")
    assert listed(page) == sorted(pimdse.export(run, limits=["ways>=3"]).design)
    assert "2 of the designs" in page.inner_text(".conclusion")
    assert not re.search("hypervolume|generation|mapping", page.inner_text(".opening"))

    def typed(box, text):
        page.fill(box, text)
        page.press(box, "Enter")

    for limits in "energy_j<=500 mJ, policy==a, b and ways!=2|4", "hits<0,7; ways>3":
        typed(".limits", limits)
        assert listed(page) == sorted(pimdse.export(run, limits=[limits]).design)
    typed(".limits", "energy_j<=5ms")
    assert "does not fit energy_j" in page.inner_text(".count")
    typed(".limits", limits := "energy_j<=1mJ, policy==lru")
    nearest = pimdse.report(run, limits=[limits])["closest"].design.iloc[0]
    assert f"Design {nearest} comes closest" in page.inner_text(".count")

    typed(".go", "12")
    page.fill(".compare [name=other]", "30")
    for name, each in pimdse.show(run, 12, against=30)["against"]["metrics"].items():
        cells = page.locator(".compare tr", has_text=name).locator("td").all_inner_texts()
        assert float(cells[3]) == pytest.approx(each["ratio"], rel=0.01)
        assert cells[4] == ("better" if each["better"] else "worse")
    page.click(".causes a")
    assert "Design 7 failed" in page.inner_text(".verdict")

    feasible = table[table.status == "ok"]
    colour = "([i, x]) => colourScale(pages[0].objectives[i].column, pages[0].data).at(x)"
    for best in enumerate([feasible.energy_j.min(), feasible.hits.max()]):
        assert page.evaluate(colour, list(best)) == "rgb({},{},{})".format(*YELLOW_TO_RED[0])


def recommended_on(page):
    """Give the designs that the conclusion, the advice and the labels recommend."""
    links = page.locator(".choice a, .advice a").all_inner_texts()
    labels = page.evaluate("pages[0].labels")
    return {*map(int, links), *(int(d) for d, label in labels.items() if "recommended" in label)}


@pytest.mark.parametrize("baseline", [False, True])
def test_typed_limits_get_the_terminals_recommendation(opened, runs, tmp_path, baseline):
    rng, entries = np.random.default_rng(2), []
    for n, (spread, waste) in enumerate(rng.random((60, 2))):
        metrics = {"latency_s": np.exp(5 * spread), "energy_j": 6 - 5 * spread + waste}
        entries.append((Design((1 + n % 2, "big"), f"1x(8,8,{n + 1})"), Outcome(metrics)))
    base = [[[2, "big"], "4x(8,8,32)"], Outcome({"latency_s": 9.0, "energy_j": 6.0})]
    meta = {"baseline": ["paper design", base]} if baseline else {}
    run = runs.write(runs.chip, [entries], **meta).run
    pimdse.report(run.path, html=tmp_path / "r.html")
    page, seen = opened(tmp_path / "r.html"), []
    for text in "lanes>=1", "lanes==1", "lanes==2, latency_s<=20", "latency_s<=3", "energy_j<=3":
        page.fill(".limits", text)
        page.press(".limits", "Enter")
        report = run_report(run, read_limits([text], run.description))
        assert recommended_on(page) == {report.recommended}
        assert f"Knee: design {report.picks_within_limits[-1].design}." in page.inner_text(".count")
        seen.append(report.recommended)
    assert len(set(seen)) > 2
    assert "energy_j ≤ 3 J" in page.inner_text(".filters")
    page.fill(".compare [name=own]", str(seen[3]))
    assert re.search(rf"Design {seen[3]} is [^.]*outside your limits", page.inner_text(".verdict"))
    assert ("◆ paper design" in page.inner_text(".chart .key")) == baseline
    page.fill(".limits", "energy_j<=0.1")
    page.press(".limits", "Enter")
    assert not recommended_on(page)


def test_an_item_of_a_tiling_takes_a_limit(opened, runs, tmp_path):
    tilings = [(1, 12), (2, 6), (3, 4), (4, 3), (6, 2), (12, 1)]
    run = runs.custom([Factors("tile", 12, 2)], [(each, 1.0) for each in tilings]).run.path
    limits = ["tile[0]>=2, tile[1]!=3|1"]
    pimdse.report(run, html=tmp_path / "r.html", limits=limits)
    assert sorted(pimdse.export(run, limits=limits).design) == [1, 2, 4]
    assert listed(opened(tmp_path / "r.html")) == [1, 2, 4]


def test_a_standard_error_stands_in_its_metrics_row(opened, runs, tmp_path):
    metrics = Metric("f"), Metric("f_stderr")
    description = Description("custom", "", (Range("x", 0, 1),), metrics, (Objective("f"),))
    entries = [(Design((x,)), Outcome({"f": 3 + x, "f_stderr": 0.25})) for x in (0.0, 1.0)]
    pimdse.report(runs.write(description, [entries]).run.path, html=tmp_path / "r.html")
    text = opened(tmp_path / "r.html").inner_text(".compare")
    assert "3 ± 0.25" in text and "f_stderr" not in text


def test_the_chips_constants_carry_their_sources(opened, tmp_path):
    (tmp_path / "g.csv").write_text("".join(f"{i},{(i + 1) % 40}\n" for i in range(40)))
    (tmp_path / "chip.toml").write_text("read_s = 1e-8\n")
    (tmp_path / "s.toml").write_text(
        '[problem]\ngraph = "g.csv"\nworkload = "pagerank"\nchip = "chip.toml"\n'
        '[space]\n"chip.links" = [1, 2]\n[search]\npopulation = 8\ngenerations = 1\n'
    )
    pimdse.run(tmp_path / "s.toml", out=tmp_path / "r.db", jobs=1)
    pimdse.report(tmp_path / "r.db", tmp_path / "r.db", html=tmp_path / "r.html")
    rows = opened(tmp_path / "r.html").locator("#run2 details:last-child tbody tr")
    cells = rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")
    sources = {name: source for name, _, source, _ in cells}
    keys = "gate_s", "cell_mm2", "link_s", "read_s", "links", "count_setup"
    wanted = "published", "derived", "assumed", "set by the study", "searched", "counted"
    assert tuple(map(sources.get, keys)) == wanted


def test_100_000_designs_all_on_the_front_take_under_5_mb(tmp_path):
    count, genes = 100_000, np.random.default_rng(0).random((100_000, 24))
    parameters = tuple(Range(f"p{i}", 0, 1) for i in range(24))
    goals = Objective("f"), Objective("g", maximize=True)
    history = History(Description("custom", "", parameters, (Metric("f"), Metric("g")), goals))
    blank, zeros, none = [""] * count, np.zeros(count), np.empty(0, np.int32)
    history.append(Generation(genes, blank, genes[:, [0, 0]], zeros, zeros, blank, none, none))
    page = report_page([run_report(Run(tmp_path, history, {}, {}))], [], "0")
    assert len(page.encode()) < 5_000_000
    data = json.loads(re.search('json">(.*?)</script>', page)[1])
    assert "of the 100,000 designs on the front" in data["note"]
    assert data["tree"][:2] == [count, count]
    held = {column["name"]: column["values"] for column in data["columns"]}
    assert held["f"] == genes[held["design"], 0].tolist()
    assert {genes[:, 0].argmin(), genes[:, 0].argmax()} <= set(held["design"])
