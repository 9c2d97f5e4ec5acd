"""The scratch folders that a run keeps, in `RUN-kept` beside its file."""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from dse.space import Values
from pimdse_base.errors import log

COMMAND, LEFT_OUT = "pimdse-command.txt", "pimdse-left-out.txt"
OUTPUT, ERROR_OUTPUT = "pimdse-stdout.txt", "pimdse-stderr.txt"


def kept_folder(run: Path, values: Values) -> Path:
    """A design's folder. It is named after the values, as the design has no number yet."""
    # A range gives 1.0 where a list gives 1, and both are the same design.
    plain = [v if isinstance(v, str | tuple) else float(v) for v in values]
    return Path(f"{run}-kept", hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16])


def case_folder(position: int, label: str) -> str:
    return f"{position + 1}-{re.sub(r'[^A-Za-z0-9.,+-]', '_', label)[:80]}"


def keep(folder: Path, files: Mapping[str, tuple[bytes, int]]) -> None:
    """Replace the folder's files. A failure only warns, since the result matters more."""
    shutil.rmtree(folder, ignore_errors=True)
    try:
        for name, (content, mode) in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            (folder / name).chmod(mode & 0o777)
    except OSError as error:
        log.warning("Cannot keep all of %s (%s).", folder, error.strerror)


def last_lines(content: bytes, count: int = 30) -> str:
    lines = content[-(2**16) :].decode(errors="replace").rstrip().splitlines()
    if len(lines) > count:
        lines = ["...", *lines[-count:]]
    return "\n".join(lines)
