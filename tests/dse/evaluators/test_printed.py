"""A printed number is stored as it was meant, or refused."""

import json
import re
from decimal import Decimal
from random import Random

import pytest

import pimdse
from dse.evaluators import extraction
from dse.outcome import Status
from dse.study.metric_syntax import parse_metrics
from dse.study.study import Study
from pimdse import InputError

DIGITS, TOKEN = r"x\D*?([\d.]+)", r"x[^=]*= (\S+)"


@pytest.fixture
def read(tmp_path):
    """The outcome of some output, without starting a command."""

    def outcome(text, name, **rule):
        study = Study(metrics={name: rule}, objectives={name: "min"})
        reading = parse_metrics(study, [], [], {}, command=True)
        (tmp_path / "stdout").write_text(text + "\n")
        found = extraction.find_all(reading.searches(), tmp_path)
        return reading.measured({"result": {}, "found": found, "output": []}, {})

    return outcome


@pytest.mark.parametrize(
    ("text", "name", "rule", "expected"),
    [
        ("x took 7 nanoseconds", "t_s", DIGITS, 7e-9),
        ("x = 4 pj", "e_j", DIGITS, 4e-12),
        ("x = 3 GHZ", "f_hz", DIGITS, 3e9),
        ("X = 3 NS", "t_s", r"X = (\S+)", 3e-9),
        ("x = 3 Micro Seconds on average", "t_s", DIGITS, 3e-6),
        ("x = 1.5 hours", "t_s", DIGITS, 5400),
        ("x = 2 sq. mm", "a_um2", DIGITS, 2e6),
        ("x = 2 mm^2 in all", "a_um2", DIGITS, 2e6),
        ("x = 2 square microns", "a_mm2", DIGITS, 2e-6),
        ("x = 5 [mW]", "p_w", DIGITS, 5e-3),
        ("Fx = 5 MW", "p_w", DIGITS, 5e6),
        ("x,5,ns", "t_s", r"x,(\d+)", 5e-9),
        ("| x | 5 | ns |", "t_s", DIGITS, 5e-9),
        ("x = 5 (in ns)", "t_s", DIGITS, 5e-9),
        ("x = 5 pJ per access", "e_j", DIGITS, 5e-12),
        ("x = 2500 # Total energy (pJ)", "e_j", TOKEN, 2.5e-9),
        ("x = 2500 // energy of 8 banks in picojoules", "e_j", TOKEN, 2.5e-9),
        ("x 0.25 # Number of seconds simulated (Second)", "t_ms", DIGITS, 250),
        ("x in ns = 5", "t_s", TOKEN, 5e-9),
        ("x_ns = 5", "t_s", TOKEN, 5e-9),
        ("x/ns = 5", "t_s", TOKEN, 5e-9),
        ("x timeMs = 5", "t_s", TOKEN, 5e-3),
        ("x [NS] = 5", "t_s", TOKEN, 5e-9),
        ("x (avg, ns) = 5", "t_s", TOKEN, 5e-9),
        ("x (min) (ns) = 5", "t_s", TOKEN, 5e-9),
        ("x (both networks) ((mW)): 2", "p_w", DIGITS, 2e-3),
        ("x Area (sq.mm) = 2", "a_m2", TOKEN, 2e-6),
        ("Delay (ns): min = 1 max = 3", "t_s", r"max = (\S+)", 3e-9),
        ("x (mm): 1.5 x 2", "w", {"pattern": r" x (\S+)", "unit": "m"}, 2e-3),
        ("clock = 2 ns, x = 5", "t_s", TOKEN, 5),
        ("x at 2 ns = 5", "t_s", TOKEN, 5),
        ("x_h = 5", "t_s", TOKEN, 5),
        ("x.fs.read = 5", "t_s", TOKEN, 5),
        ("x = 5 Cycle", "n", {"pattern": TOKEN, "unit": "cycles"}, 5),
        ("x = 5% of all", "n", DIGITS, 5),
        ("x 0.5 energy 3", "t_s", r"x (\S+)", 0.5),
        ("x 1234 u^2 45% utilization.", "a_mm2", r"x (\S+)", 1.234e-3),
        ("x_min = 5", "t_s", TOKEN, 5),
        ("x second pass = 5", "t_s", TOKEN, 5),
        ("x = 5 in total", "t_s", TOKEN, 5),
        ("x = 5e-10 targ= 2 trig= 1", "t_s", TOKEN, 5e-10),
        ("x(out) = 0.9", "v", {"pattern": TOKEN, "unit": "V"}, 0.9),
        ("x (ns) = 1.47", "t", TOKEN, 1.47),
        ("x = 1.2k", "n", DIGITS, 1200),
        ("-0.4 slack", "s_ns", r"([\d.]+)\s+slack", -0.4),
        ("  \u22120.4   slack (VIOLATED)", "s", r"([\d.]+)\s+slack", -0.4),
        ("x = \u20130.4", "s", TOKEN, -0.4),
        ("x = -14", "s", DIGITS, -14),
        ("x (-14ps)", "s_ns", r"([\d.]+)(\w+)", -0.014),
        ("x - 0.4", "s", DIGITS, 0.4),
        ("x-----4", "s", DIGITS, 4),
        ("x.....4", "s", r"(\d+)", 4),
        ("real 0m1.5s", "t_s", r"0m([\d.]+)s", 1.5),
        ('{"energy_pj": 40}', "e_j", {"key": "energy_pj"}, 4e-11),
        ('{"energy_pj": {"total": 40}}', "e_j", {"key": "energy_pj.total"}, 4e-11),
        ('{"e": {"a_pj": 1, "b_nj": 1}}', "e_pj", {"key": "e.*", "match": "sum"}, 1001),
        ('{"e": {"value": 40, "unit": "pJ"}}', "e_j", {"key": "e.value"}, 4e-11),
        ('{"cpu_time": 4, "time_unit": "us"}', "t_s", {"key": "cpu_time"}, 4e-6),
        ('{"e": 4, "unit": "alu"}', "e_j", {"key": "e"}, 4),
        ('{"e": 40}', "e_j", {"key": "e", "printed_unit": "pJ"}, 4e-11),
        ('{"e": "40 nJ"}', "e_j", {"key": "e", "printed_unit": "pJ"}, 4e-8),
        ("x = 900 ps", "t", {"pattern": DIGITS, "printed_unit": "ns"}, 0.9),
        ("x 500 # ticks (Tick)", "t_s", {"pattern": DIGITS, "printed_unit": "ps"}, 5e-10),
        ("X = 5 MW", "p_w", {"pattern": r"X = (\S+)", "printed_unit": "mW"}, 5e-3),
        ("a,delay_ns\n1,5", "t_s", {"column": "delay_ns"}, 5e-9),
        ("value,Unit\n5,ns", "t_s", {"column": "value"}, 5e-9),
    ],
)
def test_a_sure_meaning_is_converted(read, text, name, rule, expected):
    outcome = read(text, name, **({"pattern": rule} if isinstance(rule, str) else rule))
    assert (outcome.reason, outcome.metrics.get(name)) == ("", expected)


@pytest.mark.parametrize(
    ("text", "name", "rule"),
    [
        *((f"x = {text}", "t_s", DIGITS) for text in ("5 cycles", "5 jiffies", "5 pj", "5 m")),
        *((f"x = {text}", "t_s", DIGITS) for text in ("1 min 30 s", "1:30", "1h30m", "1,5 ns")),
        *((f"x = {text}", "t_s", DIGITS) for text in ("1.2 ± 0.1 ns", "1 234 ns", "1-2 ns")),
        *((f"x = {text}", "n", DIGITS) for text in ("1'234", "1.5D-3", "2 x 10^3", "0x1F", "- 4")),
        ("x = 1 min 30 s", "t_s", r"(\d+) s"),
        ("x = 1,234 ns", "t_s", r"(\d+) ns"),
        ("x = .5", "n", r"(\d+)"),
        ("x = 1e\u22129", "n", DIGITS),
        ("x = -4", "n", r"-?(\d+)"),
        ("X = 5 MW", "p_w", r"X = (\S+)"),
        ("x = 5 mb", "n", {"pattern": DIGITS, "unit": "B"}),
        ("x (ns) = 5 # (ps)", "t_s", TOKEN),
        ("x (ns) = 5", "e_j", TOKEN),
        ('{"size_kb": 5}', "n", {"key": "size_kb", "unit": "B"}),
        ("x = 701,835, and so on", "n", DIGITS),
        ("x (min) = 5", "t_s", TOKEN),
        ("x 500 # ticks (Tick)", "t_s", DIGITS),
        ("read (ns): 2 total x = 5", "t_s", TOKEN),
        ("Read (ns) Write (us)\n3 4", "t_s", r"Read.*\n(\S+)"),
        ('{"x_cycles": 5}', "t_s", {"key": "x_cycles"}),
        ('{"x_ns": 5}', "e_j", {"key": "x_ns"}),
        ("x = 900 ps\nx = 1.2 ns", "t", {"pattern": DIGITS, "match": "max"}),
    ],
)
def test_a_doubt_fails_the_design_and_gives_a_remedy(read, text, name, rule):
    outcome = read(text, name, **({"pattern": rule} if isinstance(rule, str) else rule))
    assert outcome.status == Status.FAILED and "; " in outcome.reason


PREFIXES = {"f": ("femto", -15), "p": ("pico", -12), "n": ("nano", -9), "u": ("micro", -6)}
PREFIXES |= {"µ": ("micro", -6), "m": ("milli", -3), "": ("", 0)}
LARGE = {"": ("", 0), "k": ("kilo", 3), "M": ("mega", 6), "G": ("giga", 9)}
KINDS = [
    ("m_s", PREFIXES, ["s", "sec"], ["second", "seconds", "secs"], 1),
    ("m_j", PREFIXES, ["J"], ["joule", "joules"], 1),
    ("m_w", PREFIXES, ["W"], ["watt", "watts"], 1),
    ("m_hz", LARGE, ["Hz"], ["hertz"], 1),
    ("m_m2", PREFIXES, ["m2", "m^2", "m²"], ["meters squared", "metre^2"], 2),
]
PLACES = [
    *("Total = {n}{u}", "Total = {n} {u}", "Total:\t{n}\t{u}.", "Total = {n} ({u})"),
    *("Total = {n} [{u}] (3% of all)", "Total ({u}): {n}", "Total [{u}] {n}", "Total in {u}: {n}"),
    *("Total_{u}={n}", "Total, {u}: {n}", "Total = {n} # of the chip ({u})", "Total {n} # in {u}"),
    *("Total = {n} // {u}", "| Total | {n} | {u} |", "Total = {n} {u}, mean = 3", "Total {u} {n}"),
    *("Total = {n} ± 2 {u}", "Total = {n} (all banks, {u})", "Total {u} of the chip: {n}"),
    *("Total = {n} on average, in {u}", "Total <{u}> {n}", "Total.{u} {n}", "Total = {n}, {u}"),
]
GROUPS = [r"([\d.]+)", r"(-?[\d.,]+(?:[eE][+-]?\d+)?)", r"(\d+)", r"([-\u2212]?\d\S*)"]


def test_any_printed_quantity_is_stored_rightly_or_refused(read):
    rng, stored = Random(24), 0
    for _ in range(3000):
        name, prefixes, symbols, words, power = rng.choice(KINDS)
        prefix, (long_prefix, exponent) = rng.choice(list(prefixes.items()))
        spelt = long_prefix + rng.choice(["", "", "-", " "]) + rng.choice(words)
        unit = rng.choice([prefix + rng.choice(symbols), spelt.strip(" -")])
        unit = rng.choice([unit, unit, unit.lower(), unit.upper(), unit.title()])
        digits = Decimal(rng.randrange(1, 10**6)).scaleb(-rng.randrange(4))
        number = rng.choice([f"{digits}", f"{digits}", f"{digits:,}", f"{digits:E}"])
        sign = rng.choice(["", "", "-", "\u2212"])
        line = rng.choice(PLACES).format(n=sign + number, u=unit)
        if unit[:2] in ("MW", "MJ"):  # Beside small letters, that M is mega.
            line = line.upper()
        pattern = rf"(?i)^.*?Total.*?(?<![m^])(?=[-\u2212]?\d)\D?{rng.choice(GROUPS)}"
        outcome = read(line, name, pattern=pattern)
        if outcome.status == Status.OK:
            meant = float(digits.scaleb(exponent * power)) * (-1 if sign else 1)
            assert outcome.metrics[name] == meant, (line, pattern)
            stored += 1
    assert stored > 1500  # Refusing everything would not do.


def study(script, **rule):
    problem = {"command": ["sh", "-c", script]}
    return {"problem": problem, "space": {"n": [1, 2]}, "metrics": {"t": rule}}


def test_a_metric_without_a_unit_stops_the_run_when_the_printed_one_changes(tmp_path):
    changing = study("[ {n} = 1 ] && echo x 900 ps || echo x 1.2 ns", pattern=DIGITS)
    options = {"objectives": "t", "algorithm": "exhaustive", "jobs": 1}
    assert list(pimdse.run(changing, out=tmp_path / "a.db", evaluations=1, **options).t) == [900]
    with pytest.raises(InputError, match=r"t: it is printed in ps and also in ns.*unit ="):
        pimdse.resume(tmp_path / "a.db", evaluations=2, jobs=1)
    with pytest.raises(InputError, match="in ps and also in ns"):
        pimdse.run(changing, out=tmp_path / "b.db", reuse=tmp_path / "a.db", **options)
    assert list(pimdse.export(tmp_path / "a.db", all=True).t) == [900]
    steady = study("[ {n} = 1 ] && echo x 1 second || echo x 2 seconds", pattern=DIGITS)
    pimdse.run(steady, out=tmp_path / "c.db", **options)
    assert list(pimdse.export(tmp_path / "c.db", all=True).t) == [1, 2]


def test_a_dry_run_shows_each_number_as_printed_and_as_stored(capsys):
    tables = study("echo a 7 nanoseconds; echo b 3; echo c 4; echo 'd (pJ) 5'")
    tables["metrics"] = {f"{x}_s": {"pattern": rf"^{x} (\d)"} for x in "abc"}
    tables["metrics"]["c_s"]["printed_unit"] = "ms"
    tables["metrics"]["d_j"] = {"pattern": r"^d.* (\d)"}
    pimdse.run(tables, objectives="a_s", dry_run=True)
    assert re.findall("printed as (.*)", capsys.readouterr().out) == [
        "7 nanoseconds, stored as 7e-09 s",
        "3, stored as 3.0 s; no unit is printed, so s is assumed "
        "(if that is wrong, set printed_unit)",
        "4, stored as 0.004 s; ms is its printed_unit",
        "5, stored as 5e-12 J; pJ is from the text beside it",
    ]


@pytest.mark.parametrize(
    "rule", [{"key": "e", "printed_unit": "ns"}, {"formula": "1", "printed_unit": "pJ"}]
)
def test_a_printed_unit_that_cannot_apply_is_refused(read, rule):
    with pytest.raises(InputError, match="printed_unit"):
        read(json.dumps({"e": 1}), "e_j", **rule)


def test_a_pattern_that_backtracks_without_end_is_given_up(read, monkeypatch):
    monkeypatch.setattr(extraction, "_PATTERN_S", 0.1)
    with pytest.raises(InputError, match=r"\[metrics\] n: .*still searching"):
        read("1" * 60, "n", pattern=r"(\d+)+x")


@pytest.mark.parametrize("metrics", [{}, {"delay_s": {"over_cases": "max"}}])
def test_a_limit_on_one_case_takes_its_metrics_unit(metrics):
    (limit,) = Study(metrics=metrics, limits={"delay_s[50]": {"max": "300ns"}}).parsed_limits()
    assert limit.max == 3e-7
