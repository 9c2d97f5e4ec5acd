"""Jinja's syntax, changed where it would silently alter a config file or a number."""

import re

import jinja2
from jinja2 import nodes
from jinja2.parser import Parser

_SIGNS = {"sub": nodes.Neg, "add": nodes.Pos}
_BRACE = re.compile("[{}]")
_LONGEST_BRACES = 10_000


class _Parser(Parser):
    def parse_pow(self) -> nodes.Expr:
        """Read a power as Python does: before a sign, and from the right."""
        stream = self.stream
        line, sign = stream.current.lineno, _SIGNS.get(stream.current.type)
        if sign and stream.look().type in _SIGNS:
            next(stream)
            return sign(self.parse_pow(), lineno=line)
        base = self.parse_unary()
        if not stream.skip_if("pow"):
            return base
        if sign and isinstance(base, sign):
            return sign(nodes.Pow(base.node, self.parse_pow(), lineno=line), lineno=line)
        return nodes.Pow(base, self.parse_pow(), lineno=line)


def parse(environment: jinja2.Environment, source: str) -> nodes.Template:
    """Parse a template, and keep its line ends and each `{#` that opens no comment.

    Jinja has no setting for either, so they pass through it as characters that the source lacks.
    """
    if source.startswith("#!"):  # No script runs with other line ends.
        source = source.replace("\r\n", "\n")
    # To Jinja, what stands for a carriage return must be white space too.
    carriage = next((c for c in "\x1c\x1d\x1e\x1f\u2028\u2029" if c not in source), "\r")
    brace = next(c for c in map(chr, range(0xF0000, 0xFFFFE)) if c not in source)
    hidden = re.sub(r"\{(?=#)", lambda m: "{" if _opens_comment(m) else brace, source)
    tree = _Parser(environment, hidden.replace("\r", carriage)).parse()
    restored = str.maketrans(carriage + brace, "\r{")
    for text in tree.find_all(nodes.TemplateData):
        text.data = text.data.translate(restored)
    for constant in tree.find_all(nodes.Const):
        if isinstance(constant.value, str) and (
            carriage in constant.value or brace in constant.value
        ):
            constant.value = constant.value.translate(restored)
    return tree


def _opens_comment(opening: re.Match[str]) -> bool:
    """Tell `{# note #}` from the shell's `${#a[@]}` and from LaTeX's `{#1}`."""
    source, start = opening.string, opening.start()
    spaced = source[start + 2 : start + 3].isspace()
    if source[start - 1 : start] == "$" and not spaced:
        return False
    depth = 0
    for brace in _BRACE.finditer(source, start, start + _LONGEST_BRACES):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            if source[brace.start() - 1] == "#" and brace.start() > start + 2:
                return True
            # A comment may hold a lone brace, but then it ends before anything else opens.
            following = re.compile(r"\{#|\$\{|#\}").search(source, brace.end())
            return spaced and following is not None and following[0] == "#}"
    return True
