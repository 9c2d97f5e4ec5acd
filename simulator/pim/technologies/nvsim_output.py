"""Read what NVSim (Dong, Xu, Xie and Jouppi) prints about one memory array."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from pimdse_base.errors import InputError
from pimdse_base.text import read_text
from pimdse_base.units import UnitError, read_quantity, split_quantity

_SAVE = "Save all that NVSim prints, as in `nvsim my.cfg > my.out`"
_AS_RAM = "Run NVSim with -DesignTarget: RAM"
_ONE_TARGET = "Give one -OptimizationTarget, such as ReadEDP, and save what NVSim prints"
_UNUSABLE = (
    (
        r"No valid solutions",
        "NVSim found no solution, so there are no figures",
        "Loosen the constraints or the forced sizes in its configuration, and run it again",
    ),
    (r"^-(DesignTarget|MemCellType)\b", "this is NVSim's input, not its output", _SAVE),
    (r"Full design space exploration", "a full exploration picks no one array", _ONE_TARGET),
    (
        r"Memory Cell:.*NAND",
        "NAND flash is erased a block at a time, and the chip overwrites single cells",
        "Use a cell that is written in place",
    ),
    (r"Design Target: Content", "a content-addressable memory is searched, not read", _AS_RAM),
    (
        r"Memory Cell: DRAM(?s:.*)Design Target: Random",
        "NVSim prices DRAM by the page, and does not print the page's size",
        "Write the chip file's keys yourself",
    ),
)
# [ERROR] ..., [Mat] Error: ..., Error: ..., Error[Subarray]: ..., and a missing file.
_ERROR = re.compile(r"(?im)^[ \t]*+(\[[^]\n]*+\] ?error|\[?(\w+ )?error\b|.*cannot be found!).*")
_INVALID = 1e20  # NVSim gives 1e41 for every figure of an array that it could not build.


@dataclass(frozen=True)
class MemoryArray:
    """Times and energies are for one access of `width` bits. None is what the output lacks."""

    cell: str
    target: str
    in_cache: bool
    width: int
    cells: int | None
    read_s: float
    read_j: float
    write_s: float
    write_j: float
    set_and_reset: bool
    """Whether NVSim gave these two in place of a write."""
    pulse_s: float | None
    """The longer of the pulses that switch a cell."""
    subarrays_write_j: float
    """The part of a write that is spent inside the subarrays, with no routing."""
    area_mm2: float
    efficiency: float
    leakage_w: float


@dataclass(frozen=True)
class _Lines:
    path: Path
    text: str

    def has(self, label: str) -> bool:
        return re.search(_line(label), self.text) is not None

    def value(self, label: str) -> str:
        """What follows the first such label."""
        if not (found := re.search(_line(label), self.text)):
            cause = f"NVSim's line '{label}' is missing, so the output may be cut short"
            raise InputError(self.path, cause, _SAVE)
        return found[1].strip()

    def quantity(self, label: str, unit: str, zero: bool = False) -> float:
        # An area is "height x width = area", and a remark such as "per mat" may follow a figure.
        text = re.sub(r"\s+(per |\().*", "", self.value(label).rpartition("=")[2].strip())
        place = f"{self.path}, {label}"
        try:
            if not split_quantity(text)[1].endswith(unit[-1]):
                raise UnitError(f"{text[:40]!r} is not a figure in {unit}")
            number = read_quantity(text, unit)
        except UnitError as error:
            raise InputError(place, str(error), _SAVE) from None
        if not (0 < number < _INVALID or (zero and number == 0)):
            cause = f"{text[:40]} is no figure of a working array"
            raise InputError(place, cause, "Check NVSim's configuration and its cell file")
        return number

    def count(self, label: str) -> int:
        """The product of the whole numbers of `16 x 64`, or the first one of `64Bits (8Bytes)`."""
        sizes = [int(n) for n in re.findall(r"\d{1,12}", self.value(label).partition("(")[0])]
        if not sizes or not all(sizes):
            raise InputError(f"{self.path}, {label}", "this is not a size", _SAVE)
        return math.prod(sizes)

    def after(self, label: str) -> "_Lines":
        self.value(label)
        return _Lines(self.path, re.split(_line(label), self.text, maxsplit=1)[2])


def _line(label: str) -> str:
    return rf"(?m)^[ \t|-]*{re.escape(label)}[ \t]*[:=](.*)"


def read_nvsim(path: Path) -> MemoryArray:
    """The array of one run of NVSim; of a cache, its data array."""
    whole = _Lines(path, read_text(path, max_bytes=16 << 20))
    _check_usable(whole)
    in_cache = whole.value("Design Target") == "Cache"
    array = _data_array(whole) if in_cache else whole
    width = 8 * whole.count("Cache Line Size") if in_cache else whole.count("Data Width")
    activations = re.findall(r"(?:Row|Column) Activation\s*:\s*([1-9]\d{0,8}) /", array.text)
    if len(activations) != 4:
        raise InputError(path, "NVSim's CONFIGURATION is missing or incomplete", _SAVE)
    active = math.prod(map(int, activations))

    read_s = array.quantity("Read Latency", "s")
    read_j = array.quantity("Read Dynamic Energy", "J")
    set_and_reset = array.has("RESET Latency")
    writes = ("SET", "RESET") if set_and_reset else ("Write",)
    write_s = max(array.quantity(f"{write} Latency", "s") for write in writes)
    write_j = array.quantity(f"{writes[0]} Dynamic Energy", "J")
    if set_and_reset:
        # NVSim's RESET total holds the cells' SET energy (SubArray.cpp), so it is not used.
        set_j, reset_j = (array.quantity(f"Cell {w} Dynamic Energy", "J", True) for w in writes)
        write_j += active * max(reset_j - set_j, 0)
    parts = array.after(f"{writes[0]} Dynamic Energy")
    pulses = [whole.quantity(p, "s", True) for p in ("Set Pulse", "Reset Pulse") if whole.has(p)]
    target = re.search(r"optimized for (.*?) \.\.\.", whole.text)
    return MemoryArray(
        cell=whole.value("Memory Cell"),
        target=target[1] if target else "an unstated target",
        in_cache=in_cache,
        width=width,
        cells=_cells(whole, array),
        read_s=read_s,
        read_j=read_j,
        write_s=write_s,
        write_j=write_j,
        set_and_reset=set_and_reset,
        pulse_s=max(pulses, default=0) or None,
        subarrays_write_j=active * parts.quantity("Subarray Dynamic Energy", "J", True),
        area_mm2=array.quantity("Total Area", "mm2"),
        efficiency=array.quantity("Area Efficiency", "%") / 100,
        leakage_w=array.quantity("Leakage Power", "W", True),
    )


def _check_usable(output: _Lines) -> None:
    path, text = output.path, output.text
    runs = text.count("DESIGN SPECIFICATION")
    results = len(re.findall(r"(?m)^\s*RESULT\s*$", text)) - text.count("CACHE TAG ARRAY")
    if max(runs, results) > 1:
        cause = f"this holds {max(runs, results)} runs or results of NVSim"
        raise InputError(path, cause, "Save the one that you want in a file of its own")
    error = _ERROR.search(text) if results < 1 else None
    quoted = repr(error[0].strip()[:200]) if error else ""
    for pattern, cause, remedy in _UNUSABLE:
        if re.search(pattern, text, re.M):
            raise InputError(path, f"{cause} (it printed {quoted})" if error else cause, remedy)
    if error:
        remedy = "Mend its configuration, and run it again"
        if "cannot be found" in quoted:
            remedy = "Run it in the folder from which that name leads to the file"
        raise InputError(path, f"NVSim stopped with {quoted}", remedy)
    if not (runs or results or output.has("Memory Cell")):
        cause = "this is not NVSim's output" if text.strip() else "the file is empty"
        raise InputError(path, cause, _SAVE)
    if results < 1:
        raise InputError(path, "the output ends before NVSim's RESULT", _SAVE)


def _data_array(cache: _Lines) -> _Lines:
    ways, mode = cache.count("Cache Associativity"), cache.value("Access Mode")
    if ways > 1 and mode != "Sequential":
        cause = f"in {mode} access mode NVSim shares a write's energy among the cache's {ways} ways"
        raise InputError(cache.path, f"{cause}, so its figures are not a row's", _AS_RAM)
    _, found, rest = cache.text.partition("CACHE DATA ARRAY")
    if not found:
        raise InputError(cache.path, "the cache's data array is not printed", _AS_RAM)
    return _Lines(cache.path, rest.partition("CACHE TAG ARRAY")[0])


def _cells(whole: _Lines, array: _Lines) -> int | None:
    """Counted from the organisation, as the capacity is printed rounded down: 1.5 MB as 1MB."""
    cells = math.prod(map(array.count, ("Bank Organization", "Mat Organization", "Subarray Size")))
    stated = 8 * whole.quantity("Capacity", "B", True)
    # They disagree where a variant of NVSim keeps several bits in a cell.
    return cells if stated <= cells < max(2 * stated, 8 * 1024) else None
