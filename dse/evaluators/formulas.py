"""A user's formula. It has no loops and its values are small, so it always ends quickly."""

import ast
import math
import operator
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any, Protocol

import simpleeval

from dse.space import Scalar, Value
from pimdse_base import decimals
from pimdse_base.decimals import as_written
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion

_LONGEST, _DEEPEST, _MOST_BITS = 2000, 100, 1023
_CONSTANTS = {"true": True, "false": False, "pi": math.pi}
_ALLOWED = (
    *(ast.Constant, ast.Name, ast.Load, ast.Call, ast.IfExp, ast.Subscript, ast.Slice),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.List, ast.Tuple, ast.Dict),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop),
)


class NoValue(Exception):
    """A sound formula has no value for this design, as after a division by zero."""


class Inactive(NoValue):
    """A formula needs something that this design does not have."""


class _NotANumber(Exception):
    """A part of a formula is NaN. Then so is the whole, which `max` or a comparison would hide."""


class Names(Protocol):
    def __getitem__(self, name: str, /) -> Value | None:
        """Give a name's value, or None if it is inactive or absent."""


def _on_numbers(function: Callable[..., Any], bits: Callable[..., float]) -> Callable[..., Any]:
    """Make a function refuse texts, and integers for which `bits` foresees too large a result."""

    def bounded(*operands: Any) -> Any:
        if not all(isinstance(operand, int | float) for operand in operands):
            raise TypeError("it does arithmetic on what is not a number")
        if all(isinstance(operand, int) for operand in operands) and bits(*operands) > _MOST_BITS:
            raise OverflowError("a number is too large")
        return function(*operands)

    return bounded


def _on_written(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function whose result jumps, such as `floor` or `<=`, see 3 * 0.1 as 0.3."""
    return lambda *operands: function(*map(as_written, operands))


power = _on_numbers(operator.pow, lambda a, b: (a.bit_length() - 1) * b)
multiply = _on_numbers(operator.mul, lambda a, b: a.bit_length() + b.bit_length())


def _prod(numbers: Iterable[Any]) -> Any:
    return reduce(multiply, numbers, 1)


def _sum(numbers: Iterable[Any]) -> Any:
    return reduce(_on_numbers(decimals.add, lambda a, b: 0), numbers, 0)


def _index(items: Iterable[Any], item: Any) -> int:
    if item not in (items := list(items)):
        raise ValueError(f"{item!r} is not in the list")
    return items.index(item)


def _join(items: Iterable[Any], between: str = "") -> str:
    texts, between = list(map(str, items)), str(between)
    if sum(map(len, texts)) + len(texts) * len(between) > simpleeval.MAX_STRING_LENGTH:
        raise OverflowError("a text is too long")
    return between.join(texts)


_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn)
_OPERATORS = {
    **simpleeval.DEFAULT_OPERATORS,
    **{kind: _on_written(simpleeval.DEFAULT_OPERATORS[kind]) for kind in _COMPARISONS},
    ast.Pow: power,
    ast.Mult: multiply,
    ast.LShift: _on_numbers(operator.lshift, lambda a, b: a.bit_length() + b),
    ast.Mod: _on_numbers(decimals.remainder, lambda a, b: 0),
    ast.FloorDiv: decimals.floor_divide,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{function.__name__: function for function in (abs, min, max, float, len)},
    "index": _index,
    "join": _join,
    "prod": _prod,
    "sum": _sum,
    **{function.__name__: _on_written(function) for function in (int, math.ceil, math.floor)},
    **{n: getattr(math, n) for n in ("sqrt", "exp", "log", "log2", "log10")},
    "round": _on_numbers(_on_written(round), lambda number, digits=0: abs(digits)),
}


def _never_nan(work_out: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def checked(node: ast.expr) -> Any:
        if (value := work_out(node)) != value:
            raise _NotANumber
        return value

    return checked


class _Interpreter(threading.local):
    """Works out formulas. Each thread keeps its own, since making one is slow."""

    def __init__(self) -> None:
        operators = {**_OPERATORS, ast.Add: self._add, ast.Sub: self._subtract}
        self._evaluator = simpleeval.EvalWithCompoundTypes(operators, dict(_FUNCTIONS))
        nodes = self._evaluator.nodes
        self._plain_compare = nodes[ast.Compare]
        nodes |= {ast.Name: self._name, ast.BoolOp: self._and_or, ast.Compare: self._compare}
        # A list parameter's value is a tuple, and must equal a list that is written out.
        nodes |= {ast.Subscript: self._look_up, ast.List: nodes[ast.Tuple]}
        nodes |= {kind: _never_nan(nodes[kind]) for kind in (ast.Name, ast.BinOp, ast.Call)}
        self._names: Names = {}
        self._decimal = True

    def value(self, tree: ast.expr, names: Names, decimal: bool) -> Any:
        outer = self._names, self._decimal  # Looking up a name may run another formula.
        self._names, self._decimal = names, decimal
        try:
            return self._evaluator.eval("", tree)
        finally:
            self._names, self._decimal = outer

    def _add(self, a: Any, b: Any) -> Any:
        if self._decimal and isinstance(a, int | float):
            return decimals.add(a, b)
        return simpleeval.safe_add(a, b)

    def _subtract(self, a: Any, b: Any) -> Any:
        return decimals.subtract(a, b) if self._decimal else a - b

    def _compare(self, node: ast.Compare) -> Any:
        outer, self._decimal = self._decimal, True
        try:
            return self._plain_compare(node)
        finally:
            self._decimal = outer

    def _look_up(self, node: ast.Subscript) -> Any:
        table, key = (self._evaluator.eval("", part) for part in (node.value, node.slice))
        return table[as_written(key)]

    def _name(self, node: ast.Name) -> Value:
        if (value := self._names[node.id]) is None:
            raise Inactive(f"{node.id} has no value for this design")
        return value

    def _and_or(self, node: ast.BoolOp) -> Any:
        """Work out `and` or `or`. An inactive operand is ignored if another settles the answer."""
        value, inactive = None, None
        for operand in node.values:
            try:
                value = self._evaluator.eval("", operand)
            except Inactive as error:
                inactive = error
                continue
            if bool(value) == isinstance(node.op, ast.Or):
                return value
        if inactive:
            raise inactive
        return value


_INTERPRETER = _Interpreter()


class _PlainNames(ast.NodeTransformer):
    """Makes one name of `l1.misses`, and fills in each constant that no user's name hides."""

    def __init__(self, own: Collection[str]) -> None:
        self._own = own

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Read `order.index("k")` as `index(order, "k")`."""
        if isinstance(node.func, ast.Attribute) and node.func.attr == "index":
            node = ast.Call(ast.Name("index"), [node.func.value, *node.args], node.keywords)
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        name = ast.unparse(node)
        return ast.Name(name) if all(map(str.isidentifier, name.split("."))) else node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        constant = node.id in _CONSTANTS and node.id not in self._own
        return ast.Constant(_CONSTANTS[node.id]) if constant else node


@dataclass(frozen=True)
class Formula:
    text: str
    place: str
    tree: ast.expr
    names: tuple[str, ...]
    decimal: bool
    """Whether its sums are worked out in decimals. Those in a comparison always are."""

    @classmethod
    def parse(
        cls, text: object, place: str, own: Collection[str], exact: Collection[str] | None = None
    ) -> "Formula":
        """Read a formula. `own` are the study's names, which only `check_names` insists on.

        `exact` are the names that are not measured, if any name is.
        """
        if not isinstance(text, str) or len(text) > _LONGEST:
            remedy = f'Give a formula of at most {_LONGEST:,} characters, as in "size // ways"'
            raise InputError(place, f"{repr(text)[:80]} is not allowed", remedy)
        try:
            tree = _PlainNames(own).visit(
                ast.parse(" ".join(text.splitlines()).strip(), "", "eval")
            )
            if _depth(tree) > _DEEPEST:
                raise RecursionError
        except (SyntaxError, ValueError) as error:
            cause = f"cannot read {text!r} ({getattr(error, 'msg', error)})"
            raise InputError(place, cause, "Write it as in Python, with ==, and, or, not") from None
        except (RecursionError, MemoryError):
            raise InputError(place, "it is nested too deeply", "Split it in [derived]") from None
        nodes = list(ast.walk(tree.body))
        for node in nodes:
            _check_node(node, text, place)
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
        decimal = exact is None or all(name in exact for name in names)
        return cls(text, place, tree.body, tuple(dict.fromkeys(names)), decimal)

    def check_names(self, known: Collection[str], hint: str = "") -> None:
        for name in self.names:
            if name not in known:
                cause = f"{self.text!r} uses {name!r}, which is not defined"
                raise InputError(self.place, cause, suggestion(name, known) + hint)

    def compared_texts(self) -> list[tuple[str, str]]:
        """Give what is compared and the text, of each `policy == "lru"` or `order[0] in ["k"]`."""
        return [
            (ast.unparse(node.left), inner.value)
            for node in ast.walk(self.tree)
            if isinstance(node, ast.Compare) and isinstance(node.left, ast.Name | ast.Subscript)
            for inner in getattr(node.comparators[0], "elts", node.comparators[:1])
            if isinstance(inner, ast.Constant) and isinstance(inner.value, str)
        ]

    def __call__(self, names: Names) -> Scalar:
        """Work out the value. Raises NoValue, or InputError for a formula that makes no sense."""
        try:
            value = _INTERPRETER.value(self.tree, names, self.decimal)
        except _NotANumber:
            return math.nan
        except InputError:
            raise
        except (ArithmeticError, ValueError, LookupError, simpleeval.InvalidExpression) as error:
            raise NoValue(f"{self.text} has no value ({type(error).__name__}: {error})") from None
        except TypeError as error:
            cause = f"cannot work out {self.text!r} ({error})"
            raise InputError(self.place, cause, "Keep texts and lists out of arithmetic") from None
        if isinstance(value, complex) or (isinstance(value, int) and abs(value) >> _MOST_BITS):
            raise NoValue(f"{self.text} has no value (it is complex, or too large)")
        if not isinstance(value, Scalar):
            cause = f"{self.text!r} gives {repr(value)[:80]}"
            raise InputError(self.place, cause, "Make it give one value, with a point in decimals")
        return value


def in_order(formulas: Mapping[str, Formula]) -> list[str]:
    """Sort the names so that each comes after those that its formula uses."""
    uses = {name: [n for n in each.names if n in formulas] for name, each in formulas.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1]
        cause = f"{circle[0]} depends on itself ({' needs '.join(reversed(circle))})"
        raise InputError(formulas[circle[0]].place, cause, "Break the circle") from None


def _depth(node: ast.AST) -> int:
    return 1 + max(map(_depth, ast.iter_child_nodes(node)), default=0)


def _check_node(node: ast.AST, text: str, place: str) -> None:
    if isinstance(node, ast.BitXor):
        raise InputError(place, f"{text!r} has a ^", "Write ** for a power")
    unpacks = isinstance(node, ast.Dict) and None in node.keys
    if unpacks or not isinstance(node, _ALLOWED) or isinstance(node, ast.MatMult):
        remedy = "Use arithmetic, comparisons, and, or, not, in, and `a if test else b`"
        raise InputError(place, f"{text!r} is more than a formula", remedy)
    if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) not in _FUNCTIONS:
        raise InputError(place, f"there is no function {name!r}", suggestion(name, _FUNCTIONS))
