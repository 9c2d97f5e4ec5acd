"""An architect's five questions. Each is answered in at most three clicks or typed lines.

The answers are checked against `pimdse export --all`.
"""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtTest import QTest

import pimdse
from dse.analysis.convergence import verdict_on
from dse.analysis.picks import recommended
from dse.analysis.report import run_report
from dse.runfile.reader import read_run
from viz.models import colours
from viz.models.run_data import RunData
from viz.widgets import style

PIM_RUN = Path(__file__).parents[2] / "release_0_2" / "runs" / "free.db"
SPACE = {"size": [8, 16, 32, 64, 128], "ways": [1, 2, 4, 8], "banks": [1, 2, 4, 8], "gated": [0, 1]}
CACHE = """
def evaluate(design):
    size, ways, banks = design["size"], design["ways"], design["banks"]
    if ways == 8:
        raise RuntimeError(f"no route after {size * banks} passes, see /tmp/job{size}/log")
    latency_s = (9 / size + 0.3 / ways + 0.1 / banks + 0.05 * design["gated"]) / 1e6
    energy_j = (size + 9 * ways + 3 * banks - design["gated"]) / 1e3
    return {"latency_s": latency_s, "energy_j": energy_j, "area": size + banks}
"""


@pytest.fixture(scope="module")
def pim(tmp_path_factory):
    return Path(shutil.copy(PIM_RUN, tmp_path_factory.mktemp("pim")))


@pytest.fixture(scope="module")
def custom(tmp_path_factory):
    folder = tmp_path_factory.mktemp("custom")
    (folder / "cache.py").write_text(CACHE)
    study = {
        "problem": {
            "kind": "custom",
            "python": f"{folder / 'cache.py'}:evaluate",
            "constraints": ["banks <= ways"],
        },
        "space": SPACE,
        "objectives": {"latency_s": "min", "energy_j": "min"},
        "limits": {"area": {"max": 100}},
    }
    search = {"algorithm": "random", "population": 10, "generations": 6, "seed": 1}
    pimdse.run(study, jobs=1, out=folder / "cache.db", **search)
    return folder / "cache.db"


@pytest.fixture(params=["pim", "custom"])
def run(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def user(explore, run):
    return explore(RunData(read_run(run)))


@pytest.fixture
def designs(run):
    return pimdse.export(run, all=True).set_index("design")


def click_words(user, words):
    """Where they stand in the Report tab, without scrolling."""
    page = user.report.page
    cursor = page.document().find(words)
    assert not cursor.isNull(), page.toPlainText()
    cursor.setPosition(cursor.selectionStart())
    at = page.cursorRect(cursor).center() + QPoint(3, 0)
    assert page.viewport().rect().contains(at)
    user.click(page.viewport(), at)


def is_in_sight(user, design):
    return user.view.rect().contains(user.card(design))


def test_it_opens_on_the_design_that_the_report_recommends(user, run):
    assert user.selection == [run_report(read_run(run)).recommended]


def test_the_whole_way_to_a_design_comes_into_view(user, designs):
    user.ask("never tried")
    click_words(user, user.report.answer.targets[0].where)
    view = user.view
    for design in designs.index[designs.pareto][:3]:
        for _ in range(2):
            user.type_into(user.finder.number, str(design))
            way = [user.node(*node.path) for node in view.state.tree.ancestors(design)]
            assert all(map(view.rect().contains, [*way, user.card(design)]))
            # Leave the card in sight, but at the top, with the way to it cut off.
            view.look(view.camera.moved(0, 50 - user.card(design).y()))


def test_which_design_should_i_build(user, designs, run, tmp_path):
    feasible = designs[designs.status == "ok"]
    least_ms, most_mj = 1010 * feasible.latency_s.min(), 1010 * feasible.energy_j.median()
    limit = f"latency_s >= {least_ms} ms, energy_j<={most_mj}mJ"
    passing = designs[(designs.latency_s >= least_ms / 1e3) & (designs.energy_j <= most_mj / 1e3)]
    best = passing[passing.status == "ok"].sort_values(["latency_s", "energy_j"]).index[0]

    user.type_into(user.controls.limits, limit)
    assert f"least latency_s\n{best}\n" in user.report.page.toPlainText()
    chosen = recommended(read_run(run), pimdse.export(run, limits=[limit]).design.to_numpy())
    assert user.report.page.toPlainText().startswith(f"Start with design {chosen},")
    assert user.selection == [chosen] and user.details.details.title == f"Design {chosen}"
    click_words(user, str(chosen))
    assert is_in_sight(user, chosen)

    assert user.on_show == passing.index.tolist()
    assert set(user.scatter.drawn) <= set(passing.index)
    user.press(Qt.Key_3, Qt.ControlModifier)
    assert sorted(user.table.model.designs) == user.on_show
    user.answer_dialog(tmp_path / "front.csv")
    user.press(Qt.Key_E, Qt.ControlModifier)
    pimdse.export(run, tmp_path / "expected.csv", limits=[limit])
    assert (tmp_path / "front.csv").read_text() == (tmp_path / "expected.csv").read_text()


def test_if_nothing_passes_the_closest_are_shown(user, designs):
    energies = designs[designs.status == "ok"].energy_j
    user.type_into(user.controls.limits, f"energy_j<={energies.min() / 2}")
    assert sorted(energies[user.on_show]) == sorted(energies)[:3]
    assert energies[user.selection[0]] == energies.min()
    assert user.notice.isVisible() and f"Design {user.selection[0]} comes" in user.notice.text()
    assert user.window.status.text().startswith("0 of ")


def test_why_did_designs_fail(user, designs):
    words = "no route after" if "ways" in designs else "compute blocks and has"
    alike = designs[designs.reason.fillna("").str.contains(words)]
    assert alike.reason.nunique() > 1

    assert f"\n{len(alike)}\n{alike.status.iloc[0]}\n" in user.ask("fail")
    click_words(user, words)
    assert user.selection == alike.index.tolist()
    assert user.count(user.view, style.SELECTED)


def test_where_is_a_design_and_why_is_it_better(user, designs):
    feasible = designs[designs.status == "ok"].sort_values("latency_s")
    fast, slow = feasible.index[1], feasible.index[-1]
    user.press(Qt.Key_F)

    user.type_into(user.finder.number, str(fast))
    assert user.selection == [fast] and is_in_sight(user, fast)
    user.type_into(user.finder.other.lineEdit(), str(slow))
    told = user.details.details
    assert f"design {fast} is better in latency_s" in told.verdict
    ratio = feasible.latency_s[fast] / feasible.latency_s[slow]
    assert float(told.objectives[0].cells[2][1:]) == pytest.approx(ratio, rel=0.01)
    differing = [row.name for row in told.parameters if row.differs]
    names = [row.name for row in told.parameters]
    assert differing == [name for name in names if designs[name][fast] != designs[name][slow]]


def test_a_number_in_the_report_goes_to_its_design(user, designs):
    energies = designs[designs.pareto].energy_j
    user.press(Qt.Key_F)
    page = user.report.page
    cursor = page.document().find("least energy_j")
    cursor.movePosition(cursor.NextCell)
    user.click(page.viewport(), page.cursorRect(cursor).center() + QPoint(3, 0))
    assert energies[user.selection[0]] == energies.min() and is_in_sight(user, user.selection[0])


def test_what_was_never_tried(user, designs):
    parameters = user.session.data.description.parameters
    visited = len(designs[[parameter.name for parameter in parameters]].drop_duplicates())
    allowed = 5 * 10 * 2 if "ways" in designs else math.prod(len(p.values) for p in parameters)

    assert f"visited {visited} of {allowed:,} " in user.ask("never tried")
    click_words(user, user.report.answer.targets[0].where)
    state = user.view.state
    nodes = [state.layout.find(path).node for path in state.marked]
    assert {node.shade for node in nodes} == {colours.UNVISITED}
    assert user.count(user.view, style.HIGHLIGHT)
    for node in nodes:
        way = zip((parameters[at] for at in state.order), node.path, strict=False)
        tried = (designs[parameter.name] == parameter.values[code] for parameter, code in way)
        assert not pd.concat(tried, axis=1).all(axis=1).any()


def test_should_i_run_longer(user, run):
    verdict, text = verdict_on(read_run(run)), user.ask("longer")
    assert verdict.sentence in text
    assert verdict.converged or f"pimdse resume {run} --generations" in text


def test_forbidden_nodes_are_told_from_unvisited_ones(explore, custom):
    user = explore(RunData(read_run(custom)))
    user.press(Qt.Key_E)
    banks = [placed.node for placed in user.view.state.layout.rows[3]]
    assert {colours.FORBIDDEN, colours.UNVISITED} <= {node.shade for node in banks}
    for node in banks:
        _, ways, count = node.path
        assert (node.shade == colours.FORBIDDEN) == (SPACE["banks"][count] > SPACE["ways"][ways])
    user.press(Qt.Key_F)
    user.double_click(user.view, user.node(0))
    user.double_click(user.view, user.node(0, 0))
    assert "Forbidden" in user.tip(user.view, user.node(0, 0, 1))


def test_a_design_is_compared_with_a_baseline(explore, small):
    user = explore(small)
    user.type_into(user.finder.number, "5")
    QTest.keyClick(user.finder.other, Qt.Key_Down)
    user.wait()
    assert user.details.details.title == "Design 5 against the paper design"
    user.click(user.view, user.card(3))
    latency, energy = user.details.details.objectives
    assert (latency.cells, energy.better) == (("3 s", "5 s", "\N{MULTIPLICATION SIGN}0.6"), True)
    user.type_into(user.finder.other.lineEdit(), "")
    assert user.details.details.title == "Design 3"


def test_mistakes_are_explained_and_change_nothing(explore, small):
    user = explore(small)
    user.type_into(user.controls.limits, "cache==big, lanes>=2")
    assert user.on_show == [3, 5] and not user.notice.isVisible()
    user.type_into(user.finder.number, "<b>99")
    assert "&lt;b&gt;99" in user.notice.text() and "0 to 7" in user.notice.text()
    user.controls.limits.setText("energy<=3")
    QTest.keyClick(user.controls.limits, Qt.Key_Return)
    assert "energy_j" in user.notice.text() and "still keep to cache == big" in user.notice.text()
    assert (user.on_show, user.selection) == ([3, 5], [3])


def test_a_hidden_design_is_one_click_away(explore, small):
    user = explore(small)
    user.type_into(user.replay.filter, "1-2")
    user.type_into(user.controls.limits, "energy_j<=5")
    user.type_into(user.finder.number, "7")
    assert "Design 7 is hidden by the limits and the generations" in user.notice.text()
    user.click(user.notice, QPoint(30, user.notice.height() // 2))
    assert len(user.on_show) == 8 and is_in_sight(user, 7) and not user.notice.isVisible()
    assert user.controls.limits.text() == user.replay.filter.text() == ""


def test_limits_stay_when_another_run_is_chosen(explore, small, busy):
    user = explore(small)
    user.window.show_runs([small, busy])
    user.wait()
    user.type_into(user.controls.limits, "latency_s>=3")
    assert (busy.objectives[0].values[user.scatter.rivals[1][0]] >= 3).all()
    user.press(Qt.Key_N)
    assert user.session.data is busy and busy.objectives[0].values[user.on_show].min() >= 3


def test_a_table_with_no_history_is_given_none(explore, tmp_path):
    table = pd.DataFrame({"lanes": range(40), "delay": [(n - 9) ** 2 for n in range(40)]})
    pimdse.import_table(table, minimize=["delay"], out=tmp_path / "table.db")
    user = explore(RunData(read_run(tmp_path / "table.db")))
    user.press(Qt.Key_Home)
    assert len(user.on_show) == 40 and not user.replay.isVisible()
    assert not {"Progress", "Ancestors"} & {pane.title for pane in user.panes}
    assert user.scatter.choices[0].currentText() == "lanes"
    words = [user.window.status.text(), *user.details.details.notes, *user.table.model.cells.header]
    assert "generation" not in " ".join([*words, user.tip(user.view, user.card(9))]).lower()


def test_the_scatters_key_keeps_out_of_the_best_corner(explore, small):
    user = explore(small)
    field = user.scatter.field
    assert user.scatter.key.height() and user.scatter.key.left() > field.width() / 2
    assert user.scatter.key.bottom() < field.height() / 2
