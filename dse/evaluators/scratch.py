"""The folder in which a command runs: what is put there first, and what is kept of it."""

import shlex
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from dse.evaluators.sources import MAX_SENT_BYTES, Packed
from dse.runfile.kept import COMMAND, ERROR_OUTPUT, LEFT_OUT, OUTPUT

_MOST_COPIED_BYTES = 2**20


class Scratch:
    """`place` holds `stdout`, `stderr` and the command's own folder, `work`."""

    def __init__(self, within: str) -> None:
        self.place = Path(tempfile.mkdtemp(dir=within))
        self._work = self.place / "work"
        self._work.mkdir()

    def bring(self, names: Iterable[str], study: Path) -> None:
        """Copy files in, which keeps the originals safe from the command. Large ones get a link."""
        for name in names:
            if (study / name).stat().st_size > _MOST_COPIED_BYTES:
                self._new(name).symlink_to(study / name)
            else:
                shutil.copy(study / name, self._new(name))

    def write(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            self._new(name).write_text(text, "utf-8", "surrogateescape")
            if text.startswith("#!"):
                (self._work / name).chmod(0o755)

    def contents(self, argv: Sequence[str]) -> Packed:
        """Read the folder as bytes, since a cluster's worker shares no disk with the run."""
        paths = {OUTPUT: self.place / "stdout", ERROR_OUTPUT: self.place / "stderr"}
        paths |= {str(path.relative_to(self._work)): path for path in self._work.rglob("*")}
        kept = {COMMAND: (f"{shlex.join(argv)}\n".encode(errors="replace"), 0o644)}
        room, left_out = MAX_SENT_BYTES, []
        for name, path in paths.items():
            try:
                if path.is_symlink() or not path.is_file():
                    continue
                if (stat := path.stat()).st_size > room:
                    left_out.append(f"{name}: a kept folder holds 1 GiB at most\n")
                    continue
                kept[name] = path.read_bytes(), stat.st_mode
                room -= stat.st_size
            except OSError as error:
                left_out.append(f"{name}: {error.strerror}\n")
        if left_out:
            kept[LEFT_OUT] = "".join(left_out).encode(errors="replace"), 0o644
        return kept

    def remove(self) -> None:
        shutil.rmtree(self.place, ignore_errors=True)

    def _new(self, name: str) -> Path:
        (self._work / name).parent.mkdir(parents=True, exist_ok=True)
        return self._work / name
