"""Example studies and chip files to start from."""

import os
from pathlib import Path

from pimdse_base.errors import InputError, log
from pimdse_base.output_files import check_new, make_folder, new_file

_ROOT = Path(__file__).parents[2]
_TEMPLATES = _ROOT / "pimdse" / "templates"
_PAPER_CHIP = {"chip.toml": "pim/paper_chip.toml"}
_BUILT_IN = {
    "pim": _PAPER_CHIP,
    "mpsoc": {"application.toml": "mpsoc/mjpeg.toml", "platform.toml": "mpsoc/platform.toml"},
    "chip": _PAPER_CHIP,
}
_FOLDERS = sorted(path.name for path in _TEMPLATES.glob("[a-z]*/"))

KINDS = list(dict.fromkeys([*_BUILT_IN, *_FOLDERS, "codesign"]))


def init(
    kind: str = "pim",
    folder: str | os.PathLike[str] = ".",
    *,
    nvsim: str | os.PathLike[str] | None = None,
    technology: str | None = None,
) -> list[Path]:
    """Write an example that works as it is, and return its files. No file is ever replaced.

    Args:
        kind: `pim`, `workload`, `mpsoc` or `custom` writes `study.toml` and whatever it needs to
            run. `codesign` writes the wide study: `study.toml` for the layout, and
            `pagerank.toml`. `chip` writes only a commented `chip.toml`.
        folder: Where to write. It is made if it is missing.
        nvsim: A file with NVSim's output, from which to fill `chip.toml`. The `pimdse` logger
            and the file say which keys it could not fill.
        technology: The memory technology of `chip.toml`, such as `stt` or `pcm`; the paper's
            `reram` by default. With `nvsim`, it gives only the keys that NVSim does not.

    Example:
        >>> [chip] = pimdse.init("chip", "stt", technology="stt")
        >>> pimdse.simulate("generated", chip=chip)["latency_s"]
    """
    # `pimdse --help` imports this module for KINDS, and must not wait for these.
    from experiments.reproduce.codesign import FILES, codesign_study
    from pimdse_base.schema import suggestion
    from simulator.pim.technologies.chip_file import chip_file

    if kind not in KINDS:
        raise InputError("init", f"there is no kind {kind!r}", suggestion(kind, KINDS))
    sources = {path.name: path for path in sorted(_TEMPLATES.glob(f"{kind}/*")) if path.is_file()}
    sources |= {name: _ROOT / "simulator" / path for name, path in _BUILT_IN.get(kind, {}).items()}
    contents, notes = {name: path.read_bytes() for name, path in sources.items()}, list[str]()
    if kind == "codesign":
        contents = {name: codesign_study(workload).encode() for workload, name in FILES.items()}
    if nvsim is not None or technology is not None:
        if "chip.toml" not in contents:
            cause = f"NVSim's output and technologies fill a chip file, and {kind} writes none"
            raise InputError("init", cause, "Use the kind chip or pim")
        text, notes = chip_file(None if nvsim is None else Path(nvsim), technology)
        contents["chip.toml"] = text.encode()
    _write(contents, Path(folder))
    for note in notes:
        log.warning("%s", note)
    return [Path(folder, name) for name in contents]


def _write(contents: dict[str, bytes], folder: Path) -> None:
    make_folder(folder)
    for name in contents:
        check_new(folder / name, remedy="Move it, or give --folder another place")
    for name, content in contents.items():
        with new_file(folder / name) as draft:
            draft.write_bytes(content)
