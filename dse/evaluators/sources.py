"""The files that an evaluator consists of: to notice a change, and to send to a cluster."""

import ast
import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from pimdse_base.errors import InputError

MAX_SENT_BYTES = 2**30

Packed = Mapping[str, tuple[bytes, int]]
"""Content and permissions, by path from the study's folder."""


def with_imports(files: Iterable[Path]) -> list[Path]:
    """Add the modules beside the Python files that these import, however indirectly."""
    found: dict[Path, None] = {}
    waiting = [(file, file.parent) for file in files]
    while waiting:
        file, root = waiting.pop()
        if file not in found:
            found[file] = None
            if file.suffix == ".py":
                waiting += [(module, root) for module in _imported(file, root)]
    return sorted(found)


def _imported(file: Path, root: Path) -> Iterator[Path]:
    # If the file cannot be read, running it will say what is wrong.
    with contextlib.suppress(SyntaxError, ValueError, OSError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level = getattr(node, "level", 0)
                for alias in node.names:
                    path = file.parents[min(level, len(file.parents)) - 1] if level else root
                    for part in f"{getattr(node, 'module', None) or ''}.{alias.name}".split("."):
                        path /= part
                        modules = Path(f"{path}.py"), path / "__init__.py"
                        yield from filter(Path.is_file, modules)


def digests(files: Iterable[Path], folder: Path) -> dict[str, str]:
    found = {}
    for path in files:
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            cause = f"cannot read the file ({error.strerror})"
            raise InputError(path, cause, "Check its permissions") from None
        found[os.path.relpath(path, folder)] = digest
    return found


def pack(files: Iterable[Path], folder: Path) -> Packed:
    stats = {path: path.stat() for path in files}
    if sum(stat.st_size for stat in stats.values()) > MAX_SENT_BYTES:
        remedy = "Put large files on the workers, and name them by their absolute paths"
        raise InputError(folder, "the evaluator's files are over 1 GiB, too much to send", remedy)
    return {os.path.relpath(p, folder): (p.read_bytes(), s.st_mode) for p, s in stats.items()}


def unpack(packed: Packed, root: Path) -> Path:
    """Lay the files out under `root`, and return the study's folder among them."""
    depth = max((Path(name).parts.count("..") for name in packed), default=0)
    folder = root.joinpath(*["study"] * (depth + 1))
    folder.mkdir(parents=True)
    for name, (content, mode) in packed.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        (folder / name).chmod(mode & 0o777)
    return folder
