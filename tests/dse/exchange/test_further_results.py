"""Results that stand among the parameters. The tables are made, so their true roles are known."""

import logging
import random

import pytest

from dse.exchange.roles import classify_columns
from pimdse_base.table import TableOptions, parse_table

CELLS = {
    "k": lambda rng, row: rng.choice([1, 2, 4]),  # A knob.
    "g": lambda rng, row: 2**row,  # A knob that is swept alone.
    "t": lambda rng, row: rng.choice(["lru", "fifo"]),
    "x": lambda rng, row: round(rng.random(), 5),  # A real parameter, or a measurement.
    "n": lambda rng, row: rng.randrange(1000, 9000),
    "s": lambda rng, row: 50 + 3 * row,  # A measurement of two digits.
    "d": lambda rng, row: rng.random() if row else "see log",
    "i": lambda rng, row: f"run-{row}",
    "c": lambda rng, row: "done",
    "#": lambda rng, row: row,
}
AX = "trial_index:# arm_name:i trial_status:c generation_method:c"
MLFLOW = "Start~Time:i Duration:i Run~ID:i Name:i Source~Type:c User:c"
WANDB = "Name:i Created:i Runtime:n"


def table_of(columns):
    rng = random.Random(1)
    names, kinds = zip(*(column.strip("*+").split(":") for column in columns), strict=True)
    rows = [[str(CELLS[kind](rng, row)) for kind in kinds] for row in range(14)]
    text = "\n".join(map(",".join, [names, *rows])).replace("~", " ")
    return parse_table(text, "t.csv", TableOptions())


@pytest.mark.parametrize(
    ("columns", "doubtful"),
    [  # + marks a parameter, and * the objective.
        (f"{AX} *out1:x result_2:x +lanes:k +depth:k", ""),
        (f"{AX} *delay:x wiggle:x power:x +lanes:k", "wiggle, power"),
        ("trial_index:# arm_name:i generation_method:c status:c +lanes:k *f:x spin:x", ""),
        (f"{MLFLOW} +depth:k +lr:x mae:x *rmse:x team:t", "mae"),
        ("Run:i Run~ID:i *rmse:x +depth:k", ""),
        ("run_id:i experiment_id:c artifact_uri:i metrics.a:x *metrics.b:x +params.c:k", ""),
        (f"{WANDB} +bits:k +ways:k zone:c blur:s *gain:x", ""),
        (f"{WANDB} +model:t +bn:t +hidden:k *loss:x", ""),
        ("Name:i +model:t +hidden:k best_test_f1:x *best_val_acc:x", ""),
        ("ID_x:i +knob_a:k +knob_b:k estim_logic:s Est.~speed:x *logic:n", ""),
        ("+ways:k +policy:t Area~(mm2):x readEnergy_pJ:n *delay:x", "Area (mm2), readEnergy_pJ"),
        ("+lanes:g area:s *delay:x", "area"),
        ("+lanes:g params_m:x *delay:x", "params_m"),
        ("+lanes:k wire_x:n *wire_y:n", "wire_x"),
        ("+mem_latency:g *delay:x", ""),
        ("+ways:k +mem_latency:k +target_accuracy:k +acc_bits:k *delay:x", ""),
        ("Trial~Index:# Arm~Name:i Generation~Node:t *f:x +lanes:k", ""),
        ("+ways:k date:n power:d *delay:x", "power"),
        ("+x1:x +x2:x *f:x", ""),
        ("+ways:k +foo:x *delay:x", "foo"),
        ("+ways:k *delay:x banks:k", "banks"),
    ],
)
def test_results_are_no_parameters_and_doubt_is_named(columns, doubtful, caplog):
    columns = columns.split()
    marked = {mark: [i for i, c in enumerate(columns) if c[0] == mark] for mark in "+*"}
    assert classify_columns(table_of(columns), marked["*"], [], [], []).parameters == marked["+"]
    warnings = [r.args[-1] for r in caplog.records if r.levelno == logging.WARNING]
    assert ", ".join(warnings) == doubtful


def test_ax_puts_the_parameters_first_if_the_first_trial_failed():
    text = "trial_index,arm_name,x,f,g\n0,0_0,1,,\n1,1_0,2,5,7\n2,2_0,3,4,8\n"
    table = parse_table(text, "t.csv", TableOptions())
    assert classify_columns(table, [3], [], [], [0]).parameters == [2]
