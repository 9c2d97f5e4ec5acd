"""Lines such as `Total,3 edges`, which people add below an edge list."""

import re

from pimdse_base.errors import log

_TOTAL = r"(grand|sub)?totals?|sum|summe|gesamt|count|anzahl|average|mean"
_COUNTED = r"(edge|arc|link|row|record|line|node|connection|pair)s?|vertices|entries"
_FILLER = r"grand|number|num|no|of|and|in|weights?|selected"
_MOST_LINES = 5


def is_total(text: str) -> bool:
    """Whether the text has only numbers and the words of a total, as `Total: 3 edges` has."""
    words = re.findall(r"[^\W\d]+\w*|\d\w*", text)
    others = [word for word in words if not word.isdecimal()]
    if not all(re.fullmatch(f"(?i){_TOTAL}|{_COUNTED}|{_FILLER}", word) for word in others):
        return False
    if re.search(rf"(?i)^\W*(grand )?({_TOTAL})\b", text):
        return len(others) < len(words) or not re.search(r"\w\W*[,;|\t]\W*\w", text)
    counted = rf"(?i)\d ({_COUNTED})\W*($|\d)|\b({_COUNTED})\b\W+\d"
    return any(word.lower().endswith("s") for word in others) and bool(re.search(counted, text))


def without_totals(text: str, source: str) -> str:
    """Cut the totals off the end. A word that another edge has too is a vertex."""
    for _ in range(_MOST_LINES):
        above, _, line = text.rstrip(' \t\n,;|"').rpartition("\n")
        if len(line) > 200 or line.startswith(("#", "%")) or not is_total(line):
            break
        word = re.findall(r"[^\W\d]+", line)[0]
        body = above.partition("\n")[2]
        other_edges = (found[0] for found in re.finditer(rf"(?m)^.*\b{word}\b.*", body))
        if not body or not all(edge[0] in "#%" or is_total(edge) for edge in other_edges):
            break
        message = "%s, line %d: left out %r as a total. If it is an edge, move it up."
        log.warning(message, source, above.count("\n") + 2, line)
        text = above + "\n"
    return text
