"""Every `sh` and `python` example in the manual runs, and every link leads somewhere."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import pimdse

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(sh|python|toml|text)(?: title=\"([^\"]+)\")?\n(.*?)^```", re.M | re.S)


@pytest.fixture(scope="module")
def example_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    graph = nx.powerlaw_cluster_graph(60, 3, 0.3, seed=1)
    nx.write_edgelist(graph, folder / "edges.csv", delimiter=",", data=False)
    pimdse.run(graph=folder / "edges.csv", out=folder / "run.db", generations=5, jobs=1)
    return folder


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("^```(sh|python)", p.read_text(), re.M)],
    ids=lambda p: p.name,
)
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_examples_run(page, example_folder, tmp_path, python, request):
    """A fence with a title is a file that the examples after it use."""
    if "ngspice -b" in page.read_text() and not shutil.which("ngspice"):
        pytest.skip("needs ngspice, which .ci/run installs")
    if any("screenshot" in text for _, _, text in FENCE.findall(page.read_text())):
        request.getfixturevalue("qt")
    shutil.copytree(example_folder, tmp_path, dirs_exist_ok=True)
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, title, text in FENCE.findall(page.read_text()):
        if title:
            (tmp_path / title).write_text(text)
        elif language == "python":
            done = python().run(["-c", text], tmp_path, env)
            assert done.returncode == 0, f"{text}\n{done.stderr}"
        elif language == "sh":
            script = f'pimdse() {{ {python().shell_command()} -P -m pimdse "$@"; }}\n{text}'
            shell = ["bash", "-euo", "pipefail", "-c", script]
            done = subprocess.run(shell, cwd=tmp_path, env=env, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_the_api_page_every_name():
    readme, api = (ROOT / "README.md").read_text(), (ROOT / "docs/python.md").read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in pimdse.__all__ if f"`{name}" not in api] == []
    assert all(callable(getattr(pimdse, name)) for name in pimdse.__all__)


@pytest.mark.parametrize("name", sorted(set(pimdse.__all__) - {"InputError"}))
def test_help_on_a_public_name_describes_each_argument_and_has_an_example(name):
    public = getattr(pimdse, name)
    text = inspect.getdoc(public)
    assert "Example" in text
    arguments = inspect.signature(public).parameters
    assert [each for each in arguments if not re.search(rf"\b{each}\b", text)] == []
