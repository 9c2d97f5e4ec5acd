import json
import math

import networkx as nx
import pytest

import pimdse
from dse.analysis.trust_text import check_paragraphs
from experiments.reproduce import findings

GRAPH = nx.gnm_random_graph(200, 900, seed=1)
PLAIN = {"parallelism": 256, "order": "natural", "word_bits": 32}
QUICK = {"graph": GRAPH, "sample": 0, "seeds": 0, "jobs": 1}


def searched(folder, space, objectives=("latency_s", "energy_j"), **problem):
    study = {"problem": {"workload": "pagerank", **problem}, "space": {**PLAIN, **space}}
    study["objectives"] = dict.fromkeys(objectives, "min")
    pimdse.run(study, graph=GRAPH, out=folder / "r.db", generations=15, population=40, jobs=1)
    return folder / "r.db"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    space = {"parallelism": [32, 64], "chip.links": 4}
    path = searched(tmp_path_factory.mktemp("mixed"), space)
    return path, pimdse.check(path, **QUICK)


def test_the_only_gene_that_can_matter_gets_the_whole_gain(tmp_path):
    """Endurance differs from the baseline's too, and changes neither time nor energy."""
    space = {"chip.read_s": 3e-9, "chip.endurance": 1e12}
    found = pimdse.check(searched(tmp_path, space, ["latency_s"]), **QUICK)
    shares = {gene: each["latency_s"] for gene, each in found.attribution.items()}
    assert shares == pytest.approx({"chip.read_s": 1, "chip.endurance": 0, "mapping": 0}, abs=0.1)
    assert shares["chip.endurance"] == 0
    assert found.explanation.equal_hardware == {"latency_s": 1}
    assert found.explanation.other_hardware["latency_s"] < 0.95


def test_the_shares_add_up_and_the_steps_lead_to_the_runs_own_ratio(mixed):
    path, found = mixed
    steps = found.explanation
    assert set(found.attribution) == {"parallelism", "chip.links", "mapping"}
    for gain in (each for each in found.gains if each.baseline == "fair baseline"):
        name = gain.metric
        assert sum(each[name] for each in found.attribution.values()) == pytest.approx(1)
        chain = steps.baseline_refit, steps.equal_hardware, steps.other_hardware, steps.left_over
        assert math.prod(step[name] for step in chain) == pytest.approx(gain.ratio)
        assert steps.effects["parallelism"][name] == pytest.approx(steps.equal_hardware[name])
        assert steps.baseline_refit[name] <= 1
    assert pimdse.check(path, **QUICK).explanation == steps


def test_a_scenario_gives_what_simulating_on_its_chip_does(mixed):
    path, found = mixed
    assert list(found.scenarios) == [
        *("power_per_tile", "floatpim_power", "aritpim_gate", "gate_as_write")
    ]
    keys = {"chip.gate_s": 3.33e-9, "chip.gate_j": 6.4e-15}
    true = pimdse.simulate(GRAPH, from_run=path, design=found.recommended, set=keys)
    reading = found.scenarios["aritpim_gate"]
    assert reading.metrics == {"latency_s": true.latency_s, "energy_j": true.energy_j}
    assert sorted(reading.holds + reading.fails) == sorted(c.claim for c in found.conclusions)
    said = " ".join(check_paragraphs(found)[f"The recommended design, {found.recommended}"])
    assert all(words in said for words in ("On equal hardware", "other hardware", "one core"))


def test_scenarios_follow_the_runs_model_and_cells_and_can_sink_a_conclusion(tmp_path):
    problem = {"model": "0.2", "chip": {"gate_s": 1e-8}}
    path = searched(tmp_path, {"parallelism": 64}, **problem)
    dearest = pimdse.export(path).energy_j.max()
    study = {"problem": {"workload": "pagerank", **problem}, "space": {**PLAIN, "parallelism": 64}}
    limits = {"energy_j": {"max": 1.5 * dearest}}
    pimdse.run(study, graph=GRAPH, out=tmp_path / "b.db", generations=3, limits=limits, jobs=1)
    found = pimdse.check(tmp_path / "b.db", **QUICK)
    assert list(found.scenarios) == ["power_per_block", "floatpim_power", "gate_as_write"]
    assert found.scenarios_left_out == {"aritpim_gate": ["gate_s"]}
    assert found.conclusions[0].claim in found.scenarios["gate_as_write"].fails


def test_a_short_instruction_trial_finds_the_error_of_a_whole_one(mixed):
    path, found = mixed
    whole = pimdse.check(path, iterations=100, **QUICK).instruction_level["latency_s"]
    assert found.instruction_level["latency_s"] == pytest.approx(whole, abs=0.002)


def test_a_design_that_never_settled_is_named_first(tmp_path):
    found = pimdse.check(searched(tmp_path, {}, iterations=2), **QUICK)
    title, (sentence,) = next(iter(check_paragraphs(found).items()))
    assert title == "What is not a result" and f"design {found.recommended}" in sentence


def test_the_findings_come_from_one_command_that_keeps_its_work(tmp_path, capsys):
    nx.write_edgelist(GRAPH, tmp_path / "g.csv", delimiter=",", data=False)
    words = [f"--graph={tmp_path / 'g.csv'}", f"--out={tmp_path}", "--workload=pagerank"]
    findings.main([*words, "--generations=2"])
    first, kept = capsys.readouterr().out, json.loads((tmp_path / "g-pagerank.json").read_text())
    assert f"{kept['explanation']['total']['latency_s']:.3g}" in first
    findings.main(words)
    assert capsys.readouterr().out == first
    findings.main([*words, "--time-host"])
    again = json.loads((tmp_path / "g-pagerank.json").read_text())
    assert again.pop("host_s") > 0 and again.items() <= kept.items()


def test_limits_choose_the_designs_that_are_checked(tmp_path):
    path = searched(tmp_path, {"chip.links": [1, 4]})
    rows = pimdse.export(path, all=True).set_index("design")
    found = pimdse.check(path, limits=["chip.links<=1"], **QUICK)
    assert set(rows.loc[found.designs, "chip.links"]) == {1}
    assert "chip.links" not in found.attribution
    with pytest.raises(pimdse.InputError, match="no feasible design has latency_s <= 1 ns"):
        pimdse.check(path, limits=["latency_s<=1ns"], **QUICK)
