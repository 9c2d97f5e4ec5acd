import pytest

import pimdse
from dse.study.study import Study
from pimdse_base.duration import parse_seconds

CUSTOM = '[problem]\npython = "model.py"\n[objectives]\nf = "min"\n[space]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the study is empty"),
        ("# to do\n[problem]\n", "the study is empty"),
        ("[serch]", r"serch: unknown key. Use 'search'"),
        ("[search]\npopulaton = 3", r"\[search\] populaton: unknown key. Use 'population'"),
        ("[search]\npopulation = 0", r"\[search\] population: 0 is not allowed"),
        ("[search]\npopulation = 1000000000", "less than or equal to 100000"),
        ('[search]\nalgorithm = "spea2"\npopulation = 50000', "at most 5,000"),
        ('[search]\ntime = "soon"', "such as 90s"),
        ('[search]\nalgorithm = "exhaustive"', r"about 10\^\d+ designs"),
        ("[search]\nseed = ", "not valid TOML"),
        ('[problem]\nkind = "pin"', "Use 'pim'"),
        ('[problem]\ngrahp = "x"', "Use 'graph'"),
        ('[problem]\ngraph = "absent.csv"', "absent.csv"),
        ("[problem]\ngraph = 3", "3 is not a graph"),
        ("[problem]\ngraph = []", "the list is empty"),
        ("[space]\nparalelism = [8]", "Use 'parallelism'"),
        ("[space]\nparallelism = [8.5]", "8.5 is not allowed"),
        ("[space]\ncapacity = [2048]", "from 1 to 1024"),
        ("[space]\nparallelism = { min = 9, max = 15 }", "gives 0 values"),
        ("[space]\nterms = { min = 4, max = 2 }", "min at or under max"),
        ("[space]\nterms = [2, 2]", "each value once"),
        ('[space]\norder = ["rmc"]', "Use 'rcm'"),
        ('[space]\nmapping = ["33x(8,8,8)"]', "the chip has 32"),
        ('[objectives]\nlatency = "min"', "Use 'latency_s'"),
        ('[objectives]\nlatency_s = "low"', '"min" or "max"'),
        ("[limits]\nblocks = 64", "Give a table of min, max"),
        ("[limits]\nblocks = { min = 9, max = 8 }", "No value can meet"),
        ("[limits]\naccuracy_loss = { max = -1 }", "no design can meet"),
        ("[limits]\nblocks = { min = 9000 }", "never over 8192"),
        ('[problem]\nkind = "custom"', "no evaluator"),
        ('[problem]\npython = "a.py:f"\ntable = "b.csv"', "python and table"),
        (CUSTOM, "there is no parameter"),
        (CUSTOM + "design = [1]", "another name"),
        (CUSTOM + "f = [1]", "cannot be a metric"),
        (CUSTOM + "x = [[1]]", "is not a value"),
        (CUSTOM + "x = [nan]", "is not a value"),
        (CUSTOM + "x = { min = 0.0, max = 1.0, log = true }", "above 0"),
        (CUSTOM + 'x = { min = 0.0, max = 1.0 }\n[search]\nalgorithm = "exhaustive"', "finite"),
        (CUSTOM.replace("model", "gone") + "x = [1]", "no file .*gone.py"),
    ],
)
def test_a_bad_study_is_named_with_its_remedy_and_writes_nothing(tmp_path, text, message):
    (tmp_path / "model.py").touch()
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(pimdse.InputError, match=message):
        pimdse.run(tmp_path / "s.toml", out=tmp_path / "r.db")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.py", "s.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_is_the_same_study(pim_study, encoding):
    clean = Study.load(pim_study)
    pim_study.write_text(pim_study.read_text(), encoding, newline="\r\n")
    assert Study.load(pim_study) == clean


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("8h", 28800),
        ("1h 30m", 5400),
        ("90", 90),
        (1.5, 1.5),
        ("1-02:00:01", 93601),
        ("20ms", 0.02),
        ("30:00", 1800),
        ("90:05", 5405),
        ("1-12", 129600),
        ("1-12:30", 131400),
        ("36:00:00", 129600),
    ],
)
def test_durations(text, seconds):
    assert parse_seconds(text) == seconds


@pytest.mark.parametrize("text", ["0", "-3", "8 hours ago", "1:75", "1-", "1:2:3:4", "0:00", True])
def test_bad_durations(text):
    with pytest.raises(ValueError, match="Give a time"):
        parse_seconds(text)
