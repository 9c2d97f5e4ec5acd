"""The words on the tree's nodes and in its tooltips."""

from collections.abc import Callable

from dse.outcome import Status
from pimdse_base.words import counted
from viz.models.run_data import RunData
from viz.models.shown import Shown
from viz.models.tree import Kind, Node, Tree

TextWidth = Callable[[str], float]


def shortened(text: str, width: float, measure: TextWidth) -> str:
    """On one line, with an ellipsis if it does not fit."""
    text = " ".join(text[:400].split())
    if measure(text) <= width:
        return text
    fits, too_long = 0, len(text)
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if measure(text[:middle] + "…") <= width:
            fits = middle
        else:
            too_long = middle
    return text[:fits].rstrip() + "…"


def shared_out(needs: list[float], room: float) -> list[float]:
    """Widths that fill the room. Where it is too small, only the greatest needs go short."""
    if (spare := room - sum(needs)) >= 0:
        return [need + spare / len(needs) for need in needs]
    for number, need in enumerate(sorted(needs)):
        if need > (most := room / (len(needs) - number)):
            break
        room -= need
    return [min(need, most) for need in needs]


def two_lines(text: str, width: float, measure: TextWidth) -> list[str]:
    """Break between words, and count the words that are left out."""
    words, lines = text.split(), []
    for last in False, True:
        if not words:
            break
        taken = 1
        while taken < len(words) and measure(_line(words, taken + 1, last)) <= width:
            taken += 1
        lines.append(shortened(_line(words, taken, last), width, measure))
        words = words[taken:]
    return lines


def _line(words: list[str], taken: int, last: bool) -> str:
    left_out = f" +{len(words) - taken}" if last and taken < len(words) else ""
    return " ".join(words[:taken]) + left_out


def design_label(data: RunData, design: int) -> str:
    return data.history.mappings[design] or f"design {design}"


def design_headline(shown: Shown, design: int) -> str:
    """The chosen objective's value, or why there is none."""
    status = Status(shown.data.history.status[design])
    if status is Status.OK:
        return shown.column.text(shown.column.values[design])
    return status.name.lower()


def design_tip(shown: Shown, design: int) -> str:
    data, history = shown.data, shown.data.history
    seen = data.appearances(design)
    lines = [f"Design {design}"]
    if data.has_history:
        lines[0] += f", first seen in generation {seen[0]}"
    if len(seen) > 1:
        lines[0] += f", {counted(len(seen) - 1, 'repeat')}"
    if shown.on_front[design]:
        lines.append("On the Pareto front")
    if not data.feasible[design]:
        lines.append(f"{design_headline(shown, design).title()}: {history.reasons[design]}")
    for column in (*data.parameters[:12], *data.objectives):
        if (value := column.source[design]) == value:
            lines.append(f"{column.name}: {column.text(value)}")
    return "\n".join([*lines, history.mappings[design]]).rstrip()


def repeat_tip(design: int, generations: list[int]) -> str:
    listed = ", ".join(map(str, generations[:30]))
    if len(generations) > 30:
        listed += ", …"
    return f"Design {design} in {'generations' if len(generations) > 1 else 'generation'} {listed}"


def node_tip(tree: Tree, node: Node) -> str:
    shown, summary = tree.shown, node.summary
    name = tree.level_names[len(node.path)].replace("\n", " ")
    lines = [f"{name}: {node.label}" if name else node.label]
    if node.forbidden:
        return f"{lines[0]}\nForbidden: the study allows no design here"
    if not summary.count:
        return f"{lines[0]}\nNot visited"
    lines.append(
        f"{counted(summary.count, 'design')}: {summary.feasible:,} feasible, "
        f"{summary.pareto:,} on the front"
    )
    if summary.feasible:
        value = shown.column.text(summary.value)
        lines.append(f"{shown.aggregate_name.title()} {shown.column.name}: {value}")
    elif node.kind is not Kind.WAITING:
        lines.append(f"For example: {tree.data.history.reasons[node.designs[0]]}")
    if shown.data.has_history:
        lines.append(f"Latest generation: {summary.latest}")
    return "\n".join(lines)
