"""The one way in for XML: no entities, nothing fetched, bounded nesting, and lines for errors."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from pimdse_base.errors import InputError
from pimdse_base.size_limits import check_count
from pimdse_base.text import read_text

MAX_DEPTH = 200
MAX_ELEMENTS = 5_000_000


@dataclass(slots=True)
class Element:
    """An XML element. Tags are in lower case and without their namespace."""

    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def required(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise InputError(self.place, f"<{self.tag}> has no {attribute}", "Add that attribute")
        return value

    def all(self, tag: str) -> Iterator["Element"]:
        """Yield every element below this one that has the tag, in the file's order."""
        waiting = self.children[::-1]
        while waiting:
            element = waiting.pop()
            if element.tag == tag:
                yield element
            waiting += reversed(element.children)


def read_xml(path: str | os.PathLike[str]) -> Element:
    return parse_xml(read_text(path), str(path))


def parse_xml(text: str, source: str) -> Element:
    check_count(text.count("<") - text.count("</"), MAX_ELEMENTS, "XML elements", source)
    # XML allows nothing before its declaration, but editors leave blank lines there.
    content = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(content))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.buffer_size = 1 << 22  # Joining a long text from small pieces takes quadratic time.
    parser.specified_attributes = True  # A long default would be copied to every element.
    stack = [Element("", {}, source, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        element = Element(tag.rpartition(":")[2].lower(), attributes, source, line)
        if len(stack) > MAX_DEPTH:
            cause = f"elements are nested deeper than the limit of {MAX_DEPTH}"
            raise InputError(element.place, cause, "Check that each one is closed")
        stack[-1].children.append(element)
        stack.append(element)

    def characters(data: str) -> None:
        if not stack[-1].children and not data.isspace():
            stack[-1].text += data

    def entity(*_: object) -> None:
        place = f"{source}, line {parser.CurrentLineNumber + skipped}"
        raise InputError(place, "XML entities are not read", "Write their text in place")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(content.encode(errors="replace"), True)
    except expat.ExpatError as error:
        place, cause = f"{source}, line {error.lineno + skipped}", expat.ErrorString(error.code)
        remedy = "Check that the file is whole, with straight quotes and & written as &amp;"
        raise InputError(place, f"not valid XML ({cause})", remedy) from None
    return stack[0].children[0]
