"""What the page's terms mean, for a reader who has never used pimdse."""

from dse.analysis.report import RunReport
from dse.analysis.report_text import BASELINE_MEANINGS
from mapping.blocks import BlockMapping

_BASELINES = {
    "paper design": "the design of Li, Song, Wu and John (HiPC 2020), with every block switched on",
    **BASELINE_MEANINGS,
}
_PIM_TERMS = {
    "quality_loss": "0 for a drawing as good as the exact layout, and 1 for random positions",
    "accuracy_loss": "how far the vertices lie from their places in the exact layout, on average",
    "error": "how far the chip's result lies from the same program's in floating point",
    "blocks": "the memory blocks that are switched on",
    "parallelism": "the vertices processed at once",
    "capacity": "the vertices that a tree node holds before it splits",
    "terms": "the Taylor terms in ln, arctan, sin and cos",
}


def key_of(report: RunReport, compared: bool) -> dict[str, str]:
    """Explain the terms that this run's part of the page uses, and no others."""
    run, description = report.run, report.run.description
    key = {}
    if report.picks and len(description.objectives) > 1:
        key["front"] = (
            "the designs that no other dominates. One design dominates another if it is better on "
            "some objective and worse on none"
        )
        key["knee"] = "the best compromise: the design nearest to being best on every objective"
    elif report.picks:
        key["front"] = "the best design, and any that equal it"
    if report.convergence or compared:
        key["hypervolume"] = "a score for the whole front, from 0 to 1, which grows as it improves"
    if report.counts["infeasible"]:
        key["infeasible"] = "the design breaks a limit of the study, or cannot run"
    if report.counts["failed"]:
        key["failed"] = "its evaluation gave no usable result"
    key |= {b.name: _BASELINES[b.name] for b in run.baselines if b.name in _BASELINES}
    if description.kind == "pim":
        used = (*description.objectives, *description.limits, *description.parameters)
        key |= {each.name: _PIM_TERMS[each.name] for each in used if each.name in _PIM_TERMS}
    if description.mapping and report.picks:
        example = run.history.mappings[report.picks[-1].design].split()[0]
        key[f"mapping {example}"] = _mapping_words(description.mapping, example)
    return {term: f"{meaning[0].upper()}{meaning[1:]}." for term, meaning in key.items()}


def _mapping_words(kind: str, part: str) -> str:
    """Read out one part of a mapping, such as `1x(0,8,248)` or `ASIP{1,3}`."""
    if kind == "tasks":
        return "a type of processor, and the numbers of the tasks that one such processor runs"
    tiles = BlockMapping.parse(part).tiles
    storage, tree, compute = tiles[0]
    subject = "1 tile with" if len(tiles) == 1 else f"{len(tiles)} tiles, each with"
    return (
        f"{subject} {storage} blocks that store the graph, {tree} that hold the tree and "
        f"{compute} that compute. Blocks that no part lists are off"
    )
