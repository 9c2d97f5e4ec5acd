"""`env`, and the number that tells jobs on one machine apart."""

import os

import pytest

import pimdse
from pimdse import InputError

# A folder stands for a GPU: making it fails while another job has it.
EXCLUSIVE = """worker=own; mkdir "$POOL/$GPU" || exit 1; sleep 0.05; rmdir "$POOL/$GPU"
[ "$GPU ${worker} $TEXT" = '{worker} own {n}; $(x)' ] && echo '{"f": {n}, "gpu": {worker} }'"""


def exclusive_study(pool):
    env = {"GPU": "{worker}", "POOL": str(pool), "TEXT": "{n}; $(x)"}
    problem = {"command": ["sh", "-c", EXCLUSIVE], "env": env}
    return {"problem": problem, "space": {"n": {"min": 1, "max": 12}}, "objectives": {"f": "min"}}


def test_jobs_at_once_never_share_a_number(tmp_path):
    pimdse.run(exclusive_study(tmp_path), out=tmp_path / "run.db", jobs=3)
    table = pimdse.export(tmp_path / "run.db", all=True)
    assert set(table.status) == {"ok"} and {0} < set(table.gpu) <= {0, 1, 2}


def test_a_function_has_its_variables_before_it_is_loaded(tmp_path):
    model = "import os\nPORT = int(os.environ['PORT'])\nevaluate = lambda d: {'f': PORT}\n"
    (tmp_path / "model.py").write_text(model)
    problem = {"python": str(tmp_path / "model.py"), "env": {"PORT": "800{worker}"}}
    study = {"problem": problem, "space": {"n": [1]}, "objectives": {"f": "min"}}
    assert list(pimdse.run(study, out=tmp_path / "run.db").f) == [8000]
    assert "PORT" not in os.environ
    for env, words in ({"A": "{n}"}, "many designs"), ({"PATH": "/opt:$PATH"}, "no shell"):
        with pytest.raises(InputError, match=words):
            pimdse.run(study | {"problem": problem | {"env": env}}, out=tmp_path / "other.db")
