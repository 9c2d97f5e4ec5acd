"""Jinja's sandbox, with a formula's arithmetic and with bounds on time and memory."""

import functools
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sized
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.visitor import NodeTransformer

from dse.evaluators import template_syntax
from dse.evaluators.formulas import multiply, power
from pimdse_base import decimals

MOST_CHARACTERS = 2**28
MOST_SECONDS = 6
"""Of processor time for one file."""

_MOST_ITEMS = 2**24
_TAKE_A_SIZE = {"center", "indent", "batch", "slice", "ljust", "rjust", "zfill", "expandtabs"}
_TAKE_A_SIZE |= {"to_bytes", "tojson", "generate_lorem_ipsum"}
_FIELD = re.compile(r"%[-+ #0]*(?:\d*\.)?(\d+)|\{[^{}:]*:[^{}]*?(\d{7,})")
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": decimals.add,
    "-": decimals.subtract,
    "//": decimals.floor_divide,
    "%": decimals.remainder,
}


class Oversized(Exception):
    """A template takes more time or memory than any config file should."""


def check_size(size: float, most: int = MOST_CHARACTERS) -> None:
    if size > most:
        raise Oversized(f"it would make a text or a list over {most:,} long")


def _bounded(value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        check_size(len(value), MOST_CHARACTERS if isinstance(value, str) else _MOST_ITEMS)
    return value


def _check_arguments(name: str, arguments: list[Any]) -> None:
    """Refuse a call of a filter or a method whose result would be huge, before it is made."""
    numbers = [abs(each) for each in arguments if isinstance(each, int)]
    texts = [each for each in arguments if isinstance(each, str)]
    if name in _TAKE_A_SIZE:
        check_size(max(numbers, default=0), _MOST_ITEMS)
    elif name == "round" and max(numbers[-1:] if len(arguments) > 1 else [], default=0) > 1023:
        raise OverflowError("a number is too large")
    elif name == "format" and texts:
        widths = [int(a[:20] or b[:20]) for a, b in _FIELD.findall(texts[0])]
        if re.search(r"%[-+ #0.]*\*|:[^{}]*\{", texts[0]):  # The width is an argument.
            widths.append(max(numbers, default=0))
        check_size(sum(widths))
    elif name == "replace" and len(texts) == 3:
        check_size(texts[0].count(texts[1]) * len(texts[2]))
    elif name == "join":
        items = max((len(each) for each in arguments if isinstance(each, Sized)), default=0)
        if len(texts) > 1 or any(isinstance(each, list | tuple | range) for each in arguments):
            check_size(items * min(map(len, texts), default=0))


def _checked_filter(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def checked(*arguments: Any, **named: Any) -> Any:
        _check_arguments(name, [*arguments, *named.values()])
        if name in ("int", "round"):
            arguments = decimals.as_written(arguments)
        return function(*arguments, **named)

    return checked


def _through(name: str, node: nodes.Expr) -> nodes.Expr:
    return nodes.Filter(node, name, [], [], None, None, lineno=node.lineno)


class _Instrumented(NodeTransformer):
    """Passes loops, joined texts and what is compared through the sandbox's own filters."""

    def visit_For(self, node: nodes.For) -> nodes.Node:
        self.generic_visit(node)
        node.iter = _through("pimdse_timed", node.iter)  # type: ignore[arg-type]
        return node

    def visit_Concat(self, node: nodes.Concat) -> nodes.Node:
        self.generic_visit(node)
        return _through("pimdse_bounded", node)

    def visit_Compare(self, node: nodes.Compare) -> nodes.Node:
        self.generic_visit(node)
        node.expr = _through("pimdse_as_written", node.expr)
        for operand in node.ops:
            operand.expr = _through("pimdse_as_written", operand.expr)
        return node


class _Loader(jinja2.BaseLoader):
    def __init__(self, sources: Mapping[str, str]) -> None:
        self._sources = sources

    def load(
        self,
        environment: jinja2.Environment,
        name: str,
        globals: MutableMapping[str, Any] | None = None,
    ) -> jinja2.Template:
        if name not in self._sources:
            raise jinja2.TemplateNotFound(name)
        tree = _Instrumented().visit(template_syntax.parse(environment, self._sources[name]))
        code = environment.compile(tree.set_environment(environment), name)
        return environment.template_class.from_code(environment, code, globals or {})


def _printed(value: object) -> object:
    """Spell true and false as on a command line."""
    return str(value).lower() if isinstance(value, bool) else value


class _Clock(threading.local):
    deadline = next_look = float("inf")
    """In the thread's processor time, and by the wall clock, which is quicker to read."""


class Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["**", "*", *_ARITHMETIC])

    def __init__(self, sources: Mapping[str, str]) -> None:
        super().__init__(
            loader=_Loader(sources),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            finalize=_printed,
        )
        self._clock = _Clock()
        for name in {*_TAKE_A_SIZE, "round", "int", "format", "replace", "join"} & {*self.filters}:
            self.filters[name] = _checked_filter(name, self.filters[name])
        self.filters["pimdse_timed"] = self._timed
        self.filters["pimdse_bounded"] = _bounded
        self.filters["pimdse_as_written"] = decimals.as_written

    def parts(self, name: str, context: Mapping[str, object]) -> Iterator[str]:
        """Fill in a template, within `MOST_SECONDS` from now."""
        self._clock.deadline = time.thread_time() + MOST_SECONDS
        self._clock.next_look = time.monotonic() + MOST_SECONDS
        return self.get_template(name).generate(context)

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        small = type(left) is type(right) is int and abs(left) + abs(right) < 2**64
        if small and operator != "**":  # The usual case, and a long loop would feel the rest.
            return self.binop_table[operator](left, right)
        if operator == "**":
            return power(left + 0, right + 0)  # The sum raises for an inactive value.
        if operator == "*":
            return _product(left, right)
        if operator == "%" and isinstance(left, str):
            _check_arguments("format", [left, *(right if isinstance(right, tuple) else [right])])
        return _bounded(_ARITHMETIC[operator](left, right))

    def call(self, context: Any, function: Any, /, *arguments: Any, **named: Any) -> Any:
        self._step()
        method = getattr(function, "__wrapped__", function)
        given = [getattr(method, "__self__", None), *arguments, *named.values()]
        if isinstance(name := getattr(method, "__name__", None), str):
            _check_arguments(name, given)
        return _bounded(super().call(context, function, *arguments, **named))

    def join_path(self, template: str, parent: str) -> str:
        self._step()  # Templates that include each other are a loop too.
        return template

    def _timed(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self._step()
            yield item

    def _step(self) -> None:
        if time.monotonic() > self._clock.next_look:
            left_s = self._clock.deadline - time.thread_time()
            if left_s <= 0:
                raise Oversized(f"it was still looping after {MOST_SECONDS:g} s")
            self._clock.next_look = time.monotonic() + left_s


def _product(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return multiply(left, right)
    for repeated, times in (left, right), (right, left):
        if isinstance(repeated, str | list | tuple) and isinstance(times, int):
            most = MOST_CHARACTERS if isinstance(repeated, str) else _MOST_ITEMS
            check_size(len(repeated) * times, most)
    return left * right
