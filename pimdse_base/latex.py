"""A table for a paper, in LaTeX that needs no package."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from pimdse_base.quantities import quantity

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_MATH = {
    unicodedata.lookup(
        f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name.upper()}".replace("MB", "M")
    ): f"\\{name}"
    for name in _GREEK.split()
}
_MATH |= {"µ": r"\mu", "²": "^2", "³": "^3", "≤": r"\leq", "≥": r"\geq", "\u2212": "-"}
_MATH |= {"\u2126": r"\Omega", "<": "<", ">": ">", "|": "|"}
_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        # After the \\ that ends a row, a bracket or a star would be read as a part of it.
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: f"${command}$" for character, command in _MATH.items()},
        **{chr(code): " " for code in (*range(32), *range(127, 160))},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
        '"': r"\texttt{\char34}",
    }
)


def escaped(text: str) -> str:
    """Escape text so that LaTeX prints it as it stands, double hyphens and commas included."""
    return re.sub(r"([-,])(?=\1)", r"\1{}", text.translate(_ESCAPES))


def latex_table(
    header: Sequence[str], rows: Sequence[Sequence[object]], units: Mapping[str, str]
) -> str:
    """Write a `tabular` to `\\input`, with numbers to four digits and their units."""
    sides = "".join(
        "l" if any(isinstance(row[i], str | bool | tuple) and row[i] != "" for row in rows) else "r"
        for i in range(len(header))
    )
    body = [
        [_cell(value, units.get(name, "")) for name, value in zip(header, row, strict=True)]
        for row in rows
    ]
    head, *lines = (" & ".join(cells) + r" \\" for cells in [list(map(escaped, header)), *body])
    parts = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", head, r"\hline", *lines, r"\hline"]
    return "\n".join([*parts, r"\end{tabular}", ""])


def _cell(value: object, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return escaped(", ".join(map(str, value)))
    if not isinstance(value, int | float):
        return escaped(str(value))
    if value != value:
        return "--"
    whole = isinstance(value, int) and not unit
    number, _, unit = (str(value) if whole else quantity(value, unit)).partition(" ")
    number = re.sub(r"e(-?\d+)", r"\\times10^{\1}", number.replace(",", "{,}"))
    number = number.replace("inf", r"\infty")
    return rf"${number}$\,{escaped(unit)}" if unit else f"${number}$"
