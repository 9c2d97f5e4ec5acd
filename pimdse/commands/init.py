import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pimdse.api.init import KINDS, init
from pimdse.commands.flags import flag
from pimdse.commands.output import cell


def command(
    kind: Annotated[str, Argument(metavar=f"[{'|'.join(KINDS)}]", help="What to write.")] = "pim",
    folder: Annotated[Path, Option(metavar="PATH", help="Where to write it.")] = Path(),
    nvsim: Annotated[Path | None, flag("FILE", "Fill the chip file from NVSim's output.")] = None,
    technology: Annotated[
        str | None, flag("NAME", "Of the chip: reram (default), reram-nvsim, stt or pcm.")
    ] = None,
) -> None:
    """Write an example study that runs as it is, or a chip file."""
    files = init(kind, folder, nvsim=nvsim, technology=technology)
    print(cell(f"Wrote {', '.join(map(str, files))}."))
    for name, use in ("study.toml", "run"), ("chip.toml", "simulate generated --chip"):
        if folder / name in files:
            print(cell(f"Next: pimdse {use} {shlex.quote(str(folder / name))}"))
            break
