import json

import pytest

import pimdse


def test_show_compares_two_designs_as_their_rows_do(troubled_run):
    every = pimdse.export(troubled_run, all=True)
    own, other = (
        every.loc[every.query("status == 'ok'").latency_s.agg(f)] for f in ("idxmin", "idxmax")
    )
    against = pimdse.show(troubled_run, own.design, against=str(other.design))["against"]
    names = ["ways", "size", "policy", "prefetch", "degree"]
    assert list(against["parameters"]) == [name for name in names if own[name] != other[name]]
    for name, better in ("latency_s", True), ("energy_j", False), ("area", None):
        assert against["metrics"][name]["ratio"] == pytest.approx(own[name] / other[name])
        assert against["metrics"][name]["better"] is better
    assert f"design {own.design} is better in latency_s" in against["sentence"]


def test_a_failed_design_has_no_ratios_but_its_reason(troubled_run):
    every = pimdse.export(troubled_run, all=True).groupby("status").design.first()
    against = pimdse.show(troubled_run, every.ok, against=every.failed)["against"]
    assert "failed (RuntimeError" in against["sentence"]
    assert '"ratio": null' in json.dumps(against, allow_nan=False)
    with pytest.raises(pimdse.InputError, match="--against"):
        pimdse.show(troubled_run, 0, against="paper design")
