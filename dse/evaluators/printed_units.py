"""Find a printed number's unit: after it, in its label, or in a remark. Doubt raises UnitError."""

import re
from collections.abc import Container, Iterator, Mapping

from pimdse_base.errors import InputError, log
from pimdse_base.units import PREFIX_NAMES, UnitError, factors, is_known

DROPPED_UNITS = "dropped_units"
"""The key under which a run file holds what `DroppedUnits` has seen."""

_WORD = r"(?:[^\W\d_](?:[\w^/·]|\*+(?=\w)|[.-](?=[^\W\d_]))*|%)"
_PHRASE = re.compile(
    rf"(\s*(?:[,|]\s*)?[(\[{{<'\"]*\s*)({_WORD}(?: (?:/ |(?=\^)\^)?{_WORD}|\^\d)*)"
)
_NUMBER = r"(?<![\w.^])[+-]?\d[\d.]*(?:[eE][+-]?\d+)?"
_JOINED = re.compile(rf"(?:\s*(?:±|\+/?-|\.\.|[-/x\u00d7~,(]|to|of|\s)\s*{_NUMBER}\)?)+")
_BRACKETED = re.compile(r"[(\[{<]+\s*(?:in )?([^()\[\]{}<>]+?)\s*[)\]}>]")
_REMARK = re.compile(r"#|//|;|!|--")
_COUNTED = re.compile(
    r"[kmgtp]?(?:cycle|cyc|clk|clock|tick|flop|op|ip)s?(?:/\w+)?|dbm?|[kmgtb]|meg"
    rf"|(?:thousand|[mb]illion)s?|(?:{'|'.join(PREFIX_NAMES)})(?:s|sek\w*|cycles?)?",
    re.I,
)
_PLAIN_WORDS = frozenset(
    "a after am and approx as at average avg before but by each elapsed est estimated final for "  # noqa: SIM905
    "from in is max mean measured met of ok on or over overall pass passed per real sys system "
    "the to total typ typical used user violated was when with worst x".split()
)
_NEVER_IN_A_NAME = ("min", "h", "as", "am", "cs")
"""In a label these are a minimum, a hold time or the like, and seldom a unit."""
_AT_TIMES_IN_A_NAME = re.compile(r"(?i)second|day|[act][a-z]|f[sw]|b")


def looks_like_unit(word: str) -> bool:
    """Say whether a word is a unit in any letter case, a count such as cycles, or a multiple."""
    if word.lower() in _PLAIN_WORDS and word != "A":
        return False
    return bool(word) and (is_known(word, any_case=True) or bool(_COUNTED.fullmatch(word)))


def same_unit(one: str, other: str) -> bool:
    if one == other or (one and other and factors(one, other) == {1}):
        return True
    return not is_known(one) and one.lower().rstrip("s") == other.lower().rstrip("s")


def unit_after(after: str, unit: str, pattern: str) -> tuple[str, str]:
    """Give the unit that follows a number, or else a stray word there that may be one."""
    if not (match := _PHRASE.match(after)):
        return "", ""
    gap, words = match[1], match[2].split(" ")
    word = words[0]
    is_label = re.match(r"\s*[=:]", after[match.start(2) + len(word) :])
    if is_label or word in ("as", "am", "a") or (not is_known(unit) and same_unit(unit, word)):
        return "", ""
    if word.lower() == "in":
        words = words[1:]
    for count in range(min(len(words), 4), 0, -1):
        if factors(phrase := " ".join(words[:count]), unit):
            if phrase.lower() == "min" and gap.strip():  # As likely a minimum.
                return "", phrase
            if "," not in gap or count == len(words):
                return phrase, ""
    if (word.lower() in _PLAIN_WORDS and word != "A") or re.search("[,|]", gap):
        return "", ""
    if not gap or (is_known(word) and word.lower() != "min") or word in tuple("fpnukMG"):
        return word, ""
    # A word is no unknown unit if the pattern spells it out, if it is a note in brackets, or if it
    # labels the next number.
    labels_next = re.match(rf"\s*(?:\(.*?\)\s*)?[=:]|\s+{_NUMBER}", after[match.end() :])
    harmless = word in pattern or gap.strip() or labels_next
    return "", word if looks_like_unit(word) or not harmless else ""


def unit_nearby(before: str, after: str, above: str, unit: str, declared: bool) -> str:
    """Give the unit that a number's label or remark states, or nothing.

    If the study has `declared` what is printed, only a unit in brackets is taken instead.
    """
    earlier, label = _split_label(before)
    remark = _remark(after)
    bracketed = [*_in_brackets(label, unit)[-1:], *_in_brackets(remark, unit)[-1:]]
    if declared:
        return bracketed[0] if bracketed else ""
    if not bracketed:
        _refuse_other_kind(label, unit)
        _refuse_other_kind(remark, unit)
    named = [*_in_words(label, unit), *_in_words(remark, unit)]
    if stated := bracketed or [word for word, sure in named if sure]:
        if other := [each for each in stated if factors(each, unit) != factors(stated[0], unit)]:
            raise UnitError(f"the number may be in {stated[0]} or in {other[0]}")
        return stated[0]
    doubts = [word for word, _ in named] + _in_brackets(earlier, unit)
    for line in above.splitlines():
        if not re.search(_NUMBER, line):  # A heading.
            doubts += [*_in_brackets(line, unit), *(word for word, _ in _in_words(line, unit))]
    if joined := _JOINED.match(after):  # As in 1.2 ± 0.1 ns.
        doubts.append(unit_after(after[joined.end() :], unit, "")[0])
    if factors(unit, "s"):
        doubts += re.findall(r"(?i)(?:[(\[]|(?:time|duration|elapsed)[ _]|\bin )(min|h)\W*$", label)
    for doubt in filter(None, doubts):
        if factors(doubt, unit) - {1}:
            raise UnitError(f"the number may or may not be in {doubt}")
    return ""


def unit_shown(before: str, after: str) -> str:
    """Give any unit that is printed with a number, for a metric that has none to look for."""
    match = _PHRASE.match(after)
    if match and not re.search("[,|]", match[1]):
        word = match[2].split(" ")[0]
        if looks_like_unit(word) and not re.match(r"\s*[=:]", after[match.start(2) + len(word) :]):
            return word
    label = _split_label(before)[1]
    for text in label, _remark(after):
        if found := [each for each in _BRACKETED.findall(text) if looks_like_unit(each)]:
            return str(found[-1])
    ending = re.search(r"_([^\W_]+)\W*$", label)
    return ending[1] if ending and is_known(ending[1], any_case=True) else ""


def _split_label(before: str) -> tuple[str, str]:
    """Split what precedes a number into other numbers' labels and its own."""
    others = list(re.finditer(rf"[=:]\s*{_NUMBER}\S*(?=\s.*[=:])", before))
    if not others:
        return "", before
    # In `Delay (ns): min = 1 max = 3` the first label heads them all.
    heading = re.match(r"[^=:]*:(?=\s*[^\W\d]+\s*[=:])", before)
    own = before[others[-1].end() :]
    own = re.sub(r"^\s*(\S+)(?=\s+\w)", lambda m: "" if is_known(m[1].strip(",;")) else m[0], own)
    return before[: others[-1].end()], (heading[0] if heading else "") + own


def _remark(after: str) -> str:
    """Give a comment on the line, or the words after the number if no other number follows."""
    mark = _REMARK.search(after)
    if mark and (mark[0] != ";" or not re.search(_NUMBER, after[mark.end() :])):
        return after[mark.end() :]
    return "" if re.search(rf"{_NUMBER}|[=:]", after) else after


def _in_brackets(text: str, unit: str) -> list[str]:
    found = (part.strip() for each in _BRACKETED.findall(text) for part in each.split(","))
    return [each for each in found if each.lower() != "min" and factors(each, unit)]


def _in_words(text: str, unit: str) -> Iterator[tuple[str, bool]]:
    """Find units among the words of `energy_pj`, `timeNs` or `Area in mm2`, and say which are sure.

    One that another number has, as in `at 2 GHz`, is passed over.
    """
    text = re.sub(rf"{_NUMBER}\s*{_WORD}", " ", text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", "_", text)
    words = list(re.finditer(r"[^\W\d_][^\W_]*(?:\^\d)?", text))
    position = 0
    while position < len(words):
        for last in range(min(position + 3, len(words) - 1), position - 1, -1):
            start, end = words[position].start(), words[last].end()
            phrase = text[start:end].replace("_", " ")
            if not factors(phrase, unit):
                continue
            if (sure := _is_sure(text[:start].lower(), phrase.lower(), text[end:])) is not None:
                yield phrase, sure
            position = last
            break
        position += 1


def _is_sure(lead: str, word: str, rest: str) -> bool | None:
    """Say whether a label's word is surely its unit, or only may be. None if it is no unit here."""
    if word == "min" or re.search(r"(?:\b|_)per[ _]$", lead):
        return None
    if re.search(r"(?:\bin|_in|\bunits?[:=]?)[ _]$", lead):
        return True
    is_last = not re.search(r"[^\W\d_]", rest)
    ends_name = lead.endswith(("_", "/")) and not re.match(r"\w", rest)
    if word in _NEVER_IN_A_NAME or (len(word) == 1 and (word == "a" or not ends_name)):
        return None
    if _AT_TIMES_IN_A_NAME.fullmatch(word):
        goes_on = re.match(r"[._]\w", rest) or (len(word) > 2 and not is_last)
        return None if goes_on else False
    return is_last or ends_name


def _refuse_other_kind(text: str, unit: str) -> None:
    """Refuse a label that ends in a unit of something else, as `(ns)` or `_cycles` for joules."""
    text = text.rstrip(" \t:=-\"'")
    bracket = re.search(rf"{_BRACKETED.pattern}[)\]]*$", text)
    ending = re.search(r"(?<!_per)_([^\W_]{2,})$", text)
    word = bracket[1] if bracket else ending[1] if ending else ""
    # A single letter may as well be a node or an index, as in v(A).
    if len(word) < 2 or word.lower() == "min" or factors(word, unit) or not is_known(unit):
        return
    counted = re.fullmatch(r"(?i)[kmg]?(cycle|tick)s?", word)
    if bracket and (counted or is_known(word)):
        raise UnitError(f"{word} cannot be converted to {unit}")
    in_name = counted or re.fullmatch(r"(?i)[pnum][sjw]|[kmg]hz|[um]m2", word)
    if in_name and not any(_in_words(text, unit)):
        raise UnitError(f"{word} cannot be converted to {unit}")


class DroppedUnits:
    """The unit in which a run has seen each metric printed that has no unit of its own.

    Such numbers are stored as they are printed, so they compare only while that unit stays.
    """

    def __init__(self, metrics: Container[str]) -> None:
        self._metrics = metrics
        self.seen: dict[str, str] = {}

    def add(self, units: Mapping[str, str]) -> bool:
        """Take in one evaluation's units, and say whether any was new. Raises for a change."""
        known = len(self.seen)
        for name, unit in units.items():
            if name not in self._metrics:
                continue
            if name not in self.seen:
                self.seen[name] = unit
                if unit not in ("", "%") and is_known(unit, any_case=True):
                    advice = "Give it a `unit`, or the run stops if another is printed"
                    log.warning("%s is stored as it is printed, in %s. %s.", name, unit, advice)
            elif not same_unit(self.seen[name], unit):
                one, other = (f"in {x}" if x else "bare" for x in (self.seen[name], unit))
                cause = f"it is printed {one} and also {other}, so its numbers do not compare"
                remedy = 'Give it a unit to convert them to, as in unit = "s", and start a new run'
                raise InputError(f"[metrics] {name}", cause, remedy)
        return len(self.seen) > known
