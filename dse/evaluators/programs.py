"""The programs that a command runs from outside the study's folder, to notice a rebuild."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from dse.evaluators.sources import digests, with_imports
from pimdse_base.errors import InputError

_SCRIPTS = (".py", ".sh", ".pl", ".rb", ".js", ".jar", ".tcl", ".jl", ".lua", ".r", ".m")


def program_digests(words: Iterable[str], folder: Path, search_path: str | None) -> dict[str, str]:
    """Hash each program or script that a word names by an absolute path, or on the search path.

    Any word counts, since the simulator may follow `mpirun` or stand in the text after `sh -c`.
    Other files with absolute paths are left out, since the command may write to them.
    """
    found = {}
    for word in words:
        for name in dict.fromkeys([word, *re.split(r"""[\s;|&()'"=]+""", word)]):
            if name not in found and (program := _program(name, search_path)):
                with contextlib.suppress(InputError):  # One may be allowed to run it, but not read.
                    hashes = digests(with_imports([program]), program.parent)
                    found[name.replace(str(folder), "{study}")] = " ".join(hashes.values())
    return found


def _program(name: str, search_path: str | None) -> Path | None:
    if not name or "\0" in name or (os.sep in name and not Path(name).is_absolute()):
        return None
    if os.sep in name and name.lower().endswith(_SCRIPTS) and os.path.isfile(name):  # noqa: PTH113
        return Path(name)
    found = shutil.which(name, path=search_path)
    return Path(found) if found else None
