"""Abaqus input decks. meshio confuses the nodes of different parts, and of included files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pimdse_base.errors import InputError
from pimdse_base.size_limits import MAX_BYTES
from pimdse_base.text import read_text
from simulator.graphs.labels import check_vertex_count
from simulator.graphs.surfaces import Cells, in_blocks

MAX_INCLUDES = 200

# Families of element types, and the shape that each number of nodes means in them.
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
_FLAT = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_FAMILIES = (
    (r"(?:[ADEQ]?C3D|COH3D|SC|F3D)(\d+)", _SOLIDS | dict.fromkeys((8, 20, 27), "hexahedron")),
    (r"(?:CP[SE]G?|[AD]?CG?AX|[AD]C2D|COH2D|STRI|D?S|M3D|R3D|SFM3D)(\d)", _FLAT),
    (r"(?:T[23]D|R2D|RB[23]D|DC1D)(\d)", {2: "line", 3: "line"}),
)
_BEAM = re.compile(r"(?:B|PIPE)[23]([123])")
_NO_CELL = re.compile("MASS|ROTARYI|SPRING|DASHPOT|CONN|GAP|DCOUP")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")


@dataclass
class _Part:
    """Each part numbers its nodes for itself."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: list[tuple[str, list[int]]] = field(default_factory=list)


def read_abaqus(path: Path) -> Cells:
    """Instances are not moved into place, which changes no distance between neighbours."""
    points: list[list[float]] = []
    cells: list[tuple[str, list[int]]] = []
    for part in _parts(path):
        check_vertex_count(max(len(cells) + len(part.elements), len(points) // 27), path)
        position = {node: len(points) + i for i, node in enumerate(part.nodes)}
        points += part.nodes.values()
        cells += [(kind, [position.get(n, -1) for n in nodes]) for kind, nodes in part.elements]
    return in_blocks(points, cells, str(path))


def _parts(path: Path) -> list[_Part]:
    """Those of the assembly's instances, or else all."""
    top = part = _Part()
    parts: dict[str, _Part] = {}
    instances: list[_Part] = []
    keyword, kind, size = "", "", 0
    numbers: list[int] = []
    for place, line in _lines(path, path.parent, []):
        if line[0] == "*":
            if numbers:
                break
            keyword, settings = _keyword(line)
            if keyword in _GENERATORS:
                remedy = "Export the mesh with every node and element written out"
                raise InputError(place, f"*{keyword} is not supported", remedy)
            if keyword == "PART":
                part = parts[settings.get("NAME", "").upper()] = _Part()
            elif keyword == "INSTANCE":
                instances.append(parts.get(settings.get("PART", "").upper(), _Part()))
                if not instances[-1].elements:  # The instance may hold a mesh of its own.
                    part = instances[-1] = _Part()
            elif keyword in ("ENDPART", "ENDINSTANCE"):
                part = top
            elif keyword == "ELEMENT":
                kind, size = _shape(settings.get("TYPE", "").upper(), place)
            continue
        words = [word.strip() for word in line.rstrip(", \t").split(",")]
        try:
            if keyword == "NODE":
                given = [float(word.lower().replace("d", "e") or 0) for word in words[1:4]]
                part.nodes[int(words[0])] = [*given, 0, 0, 0][:3]
            elif keyword == "ELEMENT" and kind:
                numbers += map(int, words)  # A long element goes on in the next line.
                if len(numbers) > size:
                    nodes = numbers[1 : size + 1]  # A line's middle node is between its ends.
                    part.elements.append((kind, nodes[:: size - 1] if kind == "line" else nodes))
                    numbers = []
        except ValueError:
            cause = f"{line[:60]!r} is not a line of *{keyword}"
            raise InputError(place, cause, "Write numbers, separated by commas") from None
    if numbers:
        raise InputError(path, "an element has too few nodes", "Check that the file is whole")
    return [top, *(instances or parts.values())]


def _shape(name: str, place: str) -> tuple[str, int]:
    """The kind of cell and its number of nodes. A spring or a point mass is no cell."""
    if _NO_CELL.match(name):
        return "", 0
    if beam := _BEAM.match(name):
        return "line", 2 + (beam[1] == "2")
    for family, shapes in _FAMILIES:
        if (match := re.match(family, name)) and int(match[1]) in shapes:
            return shapes[int(match[1])], int(match[1])
    remedy = "Export the mesh with solid, shell, beam or truss elements"
    raise InputError(place, f"elements of the type {name[:60]!r} are not supported", remedy)


def _keyword(line: str) -> tuple[str, dict[str, str]]:
    name, *settings = line[1:].split(",")
    pairs = (setting.partition("=") for setting in settings)
    values = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
    return name.replace(" ", "").upper(), values


def _lines(path: Path, folder: Path, sizes: list[int]) -> Iterator[tuple[str, str]]:
    """With the lines of other files where the deck names them. `sizes` are of the files so far."""
    text = read_text(path)
    sizes.append(len(text))
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("**"):
            continue
        place = f"{path}, line {number}"
        keyword, settings = _keyword(line) if line[0] == "*" else ("", {})
        if keyword != "INCLUDE":
            yield place, line
        if keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in settings:
            name = settings["INPUT"].replace("\\", "/")
            other = next((f / name for f in (folder, path.parent) if (f / name).is_file()), None)
            if other is None:
                cause = f"the included file {name[:200]!r} is missing"
                raise InputError(place, cause, f"Put it where the name leads from {folder}")
            if len(sizes) > MAX_INCLUDES or sum(sizes) > MAX_BYTES:
                cause = f"the deck is over the limit of {MAX_INCLUDES} included files or 1 GiB"
                raise InputError(place, cause, "Check that no file includes itself")
            yield from _lines(other, folder, sizes)
