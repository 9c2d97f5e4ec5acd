"""Config files, filled in for each design. A value is only ever printed, never run."""

import io
import traceback
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta

from dse.evaluators.command import REPEAT, WORKER
from dse.evaluators.formulas import NoValue
from dse.evaluators.template_sandbox import Oversized, Sandbox, check_size
from dse.evaluators.template_syntax import parse
from dse.space import Value, with_lists
from pimdse_base.errors import InputError
from pimdse_base.schema import suggestion

BUILT_IN = ("design", "study", REPEAT, WORKER)


class _InactiveUsed(jinja2.UndefinedError):
    """A template does more with an inactive parameter than print or test it."""


class _Inactive(jinja2.Undefined):
    """Prints as nothing, is false, is not `defined`, and refuses arithmetic."""

    def __init__(self, name: str, printed: set[str]) -> None:
        super().__init__(f"{name} is inactive", exc=_InactiveUsed)
        self._note = partial(printed.add, name)

    def __str__(self) -> str:
        self._note()
        return ""


@dataclass(frozen=True)
class Templates:
    """A study's templates, with their text, so that a cluster's worker needs no copy of them."""

    targets: Mapping[str, str]
    """The template for each file of the scratch folder."""
    sources: Mapping[str, str]
    """The text of each template, and of those that they include."""
    used: frozenset[str]

    @classmethod
    def load(
        cls, targets: Mapping[str, str], folder: Path, names: Collection[str], place: str
    ) -> "Templates":
        sources: dict[str, str] = {}
        free: dict[str, str] = {}
        assigned: set[str] = set()
        environment, waiting = Sandbox({}), list(targets.values())
        while waiting:
            if (name := waiting.pop()) in sources:
                continue
            try:
                # Bytes of another encoding pass through as they are.
                sources[name] = (folder / name).read_bytes().decode("utf-8-sig", "surrogateescape")
                tree = parse(environment, sources[name])
                free |= dict.fromkeys(sorted(meta.find_undeclared_variables(tree)), name)
            except OSError as error:
                remedy = 'Write { "FILE TO MAKE" = "TEMPLATE" }, with its path from the study file'
                raise InputError(place, f"cannot read {name} ({error.strerror})", remedy) from None
            except jinja2.TemplateSyntaxError as error:
                remedy = "Write a value as {{ name }}; put other braces in {% raw %}...{% endraw %}"
                cause = str(error.message).rstrip(".")
                raise InputError(f"{name}, line {error.lineno}", cause, remedy) from None
            waiting += filter(None, meta.find_referenced_templates(tree))
            assigned |= {n.name for n in tree.find_all(jinja2.nodes.Name) if n.ctx != "load"}
        known = [*names, *BUILT_IN]
        if undefined := free.keys() - {*known, *assigned}:
            name = min(undefined)
            raise _unknown(name, free[name], sources[free[name]], known)
        return cls(targets, sources, frozenset(free))

    def __reduce__(self) -> tuple[Any, ...]:
        return Templates, (self.targets, self.sources, self.used)

    @cached_property
    def _compiled(self) -> Sandbox:
        return Sandbox(self.sources)

    def filled(
        self,
        inputs: Mapping[str, Value | None],
        study: Path,
        blank: set[str] | None = None,
        worker: int = 0,
    ) -> dict[str, str]:
        """Give the text of each file to make.

        Raises NoValue where a template's arithmetic fails, and InputError for other faults.
        `blank` gains the inactive names that were printed.
        """
        blank = set() if blank is None else blank
        design = {n: _Inactive(n, blank) if v is None else v for n, v in with_lists(inputs).items()}
        context = {"design": design, "study": str(study), REPEAT: 0, WORKER: worker, **design}
        return {target: self._text(name, context) for target, name in self.targets.items()}

    def _text(self, name: str, context: Mapping[str, object]) -> str:
        text, size = io.StringIO(newline=""), 0
        try:
            for part in self._compiled.parts(name, context):
                check_size(size := size + len(part))
                text.write(part)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
            place = f"{name}, line {lines[0]}" if lines else name
            if isinstance(error, ArithmeticError):
                raise NoValue(f"{place}: {error}") from None
            remedy = "Mend the template"
            if isinstance(error, _InactiveUsed):
                remedy = "Put that part in {% if %}, or give the parameter an `otherwise` value"
            elif isinstance(error, Oversized | MemoryError):
                remedy = "Check its loops and repeats, or let the command make so large a file"
            cause = f"cannot fill it in ({str(error) or type(error).__name__})"
            raise InputError(place, cause, remedy) from None
        return text.getvalue()


def _unknown(name: str, template: str, text: str, known: Collection[str]) -> InputError:
    nodes = parse(Sandbox({}), text).find_all(jinja2.nodes.Name)
    line = next((node.lineno for node in nodes if node.name == name), 1)
    odd = [each for each in known if each.startswith(name) and not each.isidentifier()]
    remedy = f'Write design["{odd[0]}"]' if odd else suggestion(name, known)
    return InputError(f"{template}, line {line}", f"{name!r} is not defined", remedy)
