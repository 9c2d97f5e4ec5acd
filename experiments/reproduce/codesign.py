"""The wide study for one graph and one workload. Its space is written once, in `wide.toml`."""

from pathlib import Path

from dse.problems.pim_genes import GENES
from simulator.workloads.kinds import WORKLOADS

_WIDE = Path(__file__).parents[1] / "studies" / "wide.toml"
_HEAD = """\
# The algorithm, the word, the placement and the chip together, for one graph:
#   pimdse run {file} --graph edges.csv --out run.db
#   pimdse check run.db

[problem]
kind = "pim"
graph = "generated"   # Your graph, such as "edges.csv". Paths are relative to this file.
workload = "{workload}"

"""

FILES = {"layout": "study.toml", "pagerank": "pagerank.toml"}


def codesign_study(workload: str) -> str:
    """The text of the study, without the genes that make no difference to the workload."""
    kind, wide = WORKLOADS[workload], _WIDE.read_text("utf-8")
    unused = set(GENES) - set(kind.genes)
    lines = wide[wide.index("[space]") :].splitlines(keepends=True)
    tables = "".join(line for line in lines if line.partition(" =")[0] not in unused)
    head = _HEAD.format(file=FILES[workload], workload=workload)
    return head + tables.replace("quality_loss", kind.errors("full")[0])
