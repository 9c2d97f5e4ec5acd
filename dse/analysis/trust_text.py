"""A check of a front, in plain sentences."""

from collections.abc import Iterator, Sequence

from dse.analysis.attribution import REMAINDER, Changes, Explanation
from dse.analysis.conclusions import TOLERANCE, Conclusion, Gain
from dse.analysis.report_text import UNSETTLED
from dse.analysis.trust import Check, Reading
from pimdse_base.host_verdict import against_host
from pimdse_base.quantities import quantity
from pimdse_base.words import counted

_MOST_NAMED = 4
_LEAST_SHOWN = 0.001
_LARGEST_SHARE = 1.5


def check_paragraphs(check: Check) -> dict[str, list[str]]:
    """Put a check into sentences, under their headings."""
    explanation = check.explanation
    paragraphs = {
        "What is not a result": list(_unsettled(check)),
        f"The recommended design, {check.recommended}": list(_recommendation(check)),
        "Where its gain comes from": list(_effects(explanation)) if explanation else [],
        "What holds in every trial": [f"{c.claim}." for c in check.conclusions if c.holds],
        "What does not": [_failure(c) for c in check.conclusions if not c.holds],
        "How large the gains are": list(map(_gain, check.gains))
        or ["No design of the front dominates a baseline."],
        "Under other readings of the chip": list(_scenarios(check)),
        "The trials": list(_trials(check)),
    }
    return {title: sentences for title, sentences in paragraphs.items() if sentences}


def _listed(words: Sequence[str]) -> str:
    if len(words) > _MOST_NAMED + 1:
        words = [*words[:_MOST_NAMED], f"{len(words) - _MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _unsettled(check: Check) -> Iterator[str]:
    names = [f"design {s}" if isinstance(s, int) else f"the {s}" for s in check.unsettled]
    if names:
        yield f"Not settled: {', '.join(names)}. {UNSETTLED}"


def _amount(explanation: Explanation, name: str, change: float) -> str:
    if name in explanation.differences:
        return f"{name} {change:+.2g}"
    return f"{name} x{change:.3g}"


def _changes(explanation: Explanation, changes: Changes) -> str:
    return ", ".join(_amount(explanation, *item) for item in changes.items())


def _recommendation(check: Check) -> Iterator[str]:
    if e := check.explanation:
        yield f"Over the {e.baseline}, as the run has it: {_changes(e, e.total)}."
        yield (
            f"Fitting the baseline's own mapping gives {_changes(e, e.baseline_refit)}. "
            "The figures that follow start from there."
        )
        if e.equal_hardware is None:
            yield "Its genes cannot run on equal hardware, the baseline's chip."
        else:
            yield f"On equal hardware, the baseline's chip: {_changes(e, e.equal_hardware)}."
        if e.other_hardware is not None:
            yield f"More or other hardware then adds: {_changes(e, e.other_hardware)}."
        elif e.equal_hardware is not None:
            yield "It uses no other hardware."
        if e.hardware_alone is not None:
            yield f"That hardware would give the baseline itself {_changes(e, e.hardware_alone)}."
        yield f"Left over, from its own mapping against a fitted one: {_changes(e, e.left_over)}."
    yield (
        f"It takes {quantity(check.latency_s, 's', 3)}. The same work takes "
        f"{against_host(check.latency_s, check.host_s)}. That is {check.host_work}."
    )


def _effects(explanation: Explanation) -> Iterator[str]:
    for name, changes in explanation.effects.items():
        label = name
        if name == REMAINDER:
            label = "Left over"
        elif name in explanation.genes:
            before, after = (_value(value) for value in explanation.genes[name])
            label = f"{name} from {before} to {after}"
        parts = []
        for objective, change in changes.items():
            is_ratio = objective not in explanation.differences
            if abs(change - 1) > _LEAST_SHOWN if is_ratio else change != 0:
                of_total = _share_words(explanation, name, objective)
                parts.append(_amount(explanation, objective, change) + of_total)
        yield f"{label}: {', '.join(parts) or 'next to nothing'}."


def _share_words(explanation: Explanation, name: str, objective: str) -> str:
    """Give a gene's share, unless the effects so nearly cancel that their shares mean nothing."""
    shares = [abs(each.get(objective) or 0) for each in explanation.shares.values()]
    share = explanation.shares[name].get(objective)
    return "" if share is None or max(shares) > _LARGEST_SHARE else f" ({share:.0%} of the change)"


def _value(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _scenarios(check: Check) -> Iterator[str]:
    yield from map(_reading, check.scenarios.values())
    for name, keys in check.scenarios_left_out.items():
        yield f"The scenario {name} is left out: this run has its own {_listed(keys)}."


def _reading(reading: Reading) -> str:
    def ratios(gains: Changes) -> str:
        return ", ".join(f"{name} x{ratio:.3g}" for name, ratio in gains.items())

    units = {"latency_s": "s", "energy_j": "J"}
    costs = [quantity(value, units[name], 3) for name, value in reading.metrics.items()]
    said = f"{reading.words[0].upper()}{reading.words[1:]}, it takes {' and '.join(costs)}"
    if reading.gains:
        said += f": {ratios(reading.gains)} over the baseline"
    if reading.equal_hardware_gains:
        said += f", and {ratios(reading.equal_hardware_gains)} on equal hardware"
    if not reading.fails:
        return f"{said}. Every conclusion survives."
    failed = "; ".join(f'"{claim}"' for claim in reading.fails)
    return f"{said}. Every conclusion survives but {failed}."


def _failure(conclusion: Conclusion) -> str:
    hangs = f" It hangs on {_listed(conclusion.hangs_on)}." if conclusion.hangs_on else ""
    return f'"{conclusion.claim}" fails {_listed(conclusion.fails)}.{hangs}'


def _gain(gain: Gain) -> str:
    said = f"Design {gain.design} has {gain.ratio:.3g} of the {gain.baseline}'s {gain.metric}"
    if gain.high - gain.low < 0.005 * gain.ratio:
        return f"{said}, in every trial."
    return f"{said}: from {gain.low:.3g} {gain.low_in} to {gain.high:.3g} {gain.high_in}."


def _change(metric: str, change: float) -> str:
    return f"{metric} by {change:.2g}" if metric == "quality_loss" else f"{metric} by {change:.1%}"


def _trials(check: Check) -> Iterator[str]:
    yield (
        f"{counted(len(check.designs), 'design')} and the baselines were costed again under the "
        f"{check.model} model. Figures within {TOLERANCE:.0%} count as equal, as do quality losses "
        "one rounding step apart."
    )
    if check.model == "paper":
        yield "That model's layout does not converge, and it leaves several costs out."
    for metric, errors in check.instruction_level.items():
        yield (
            f"The fast model's {metric} is within {errors['median_error']:.1%} of the instruction "
            f"level's at the median, and {errors['worst_error']:.1%} at worst."
        )
    if check.instruction_level:
        most = counted(check.instruction_iterations, "iteration")
        yield (
            f"The instruction level ran at most {most} (--iterations). "
            "The fast model's error there is taken to hold for a longer run."
        )
    if starts := check.other_starts:
        moved = [
            _change(name.removesuffix("_change"), change)
            for name, change in starts.items()
            if name.endswith("_change") and change
        ]
        share = "all" if starts["feasible"] == 1 else f"at least {starts['feasible']:.0%}"
        yield (
            f"From {counted(int(starts['seeds']), 'other layout seed')}, "
            f"{share} of the designs stay feasible."
            + (f" A start changes at most {_listed(moved)}." if moved else "")
        )
    ranked = sorted(check.constants.items(), key=lambda item: -max(item[1].values()))
    slight = [name for name, changes in ranked if max(changes.values()) < TOLERANCE]
    for name, changes in ranked[: len(ranked) - len(slight)]:
        moved = [_change(*item) for item in changes.items() if item[1] >= TOLERANCE]
        yield f"Halving or doubling {name} changes at most {_listed(moved)}."
    if slight:
        yield f"These change no objective by {TOLERANCE:.0%}: {', '.join(slight)}."
    yield "Every level shares the model's assumptions. No real chip has been measured."
