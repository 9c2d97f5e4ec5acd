"""Let a user's `simulator/` or `mapping.py` live beside our packages of the same names.

Python has one module for each name. Where the user and pimdse both have one, a `_Shared` module
takes the name, and gives the code of each side its own. Where only one side has, nothing changes.
"""

import importlib
import importlib.util
import os
import sys
import sysconfig
import threading
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from pimdse_base.errors import log

PACKAGES = ("mapping", "simulator", "dse", "experiments", "viz")

_ROOT = Path(__file__).parents[1]
_OUR_CODE = tuple(f"{_ROOT / name}{os.sep}" for name in (*PACKAGES, "pimdse", "pimdse_base"))
_SET_BY_IMPORT = ("__name__", "__spec__", "__loader__", "__package__", "__path__")


def claim_own_packages() -> None:
    """Share the clashing names that are imported already, and watch later imports.

    It may be called again.
    """
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    for name in sorted(name for name in list(sys.modules) if name.partition(".")[0] in PACKAGES):
        loaded = sys.modules[name]
        if loaded is None or isinstance(loaded, _Shared) or not (ours := _our_spec(name)):
            continue
        file = getattr(loaded, "__file__", None)
        if not (file and ours.origin and Path(file).resolve() == Path(ours.origin).resolve()):
            sys.modules[name] = _Shared(_Side(ours), _Side(loaded.__spec__, loaded))
        elif theirs := _their_spec(name):
            sys.modules[name] = _Shared(_Side(ours, loaded), _Side(theirs))


def _our_spec(name: str) -> ModuleSpec | None:
    return PathFinder.find_spec(name, [str(_ROOT.joinpath(*name.split(".")[:-1]))])


def _their_spec(name: str) -> ModuleSpec | None:
    if "." not in name:  # Another copy of pimdse on the path is not the user's code.
        folders = [f for f in sys.path if not Path(f, "pimdse", "__init__.py").is_file()]
        return PathFinder.find_spec(name, folders)
    parent = sys.modules.get(name.rpartition(".")[0])
    if not isinstance(parent, _Shared):
        return None
    return PathFinder.find_spec(name, parent._theirs.folders())


@cache
def _is_library(file: str) -> bool:
    homes = (f"{sysconfig.get_path(kind)}{os.sep}" for kind in ("stdlib", "scripts"))
    return file.startswith(("<frozen", *homes)) or f"-packages{os.sep}" in file


def _caller() -> str | None:
    """Tell whose code is nearest on the stack, libraries apart: "ours", "theirs" or nobody's."""
    frame: FrameType | None = sys._getframe()
    while frame := frame and frame.f_back:
        file = frame.f_code.co_filename
        if frame.f_globals is globals():
            continue
        if file.startswith(_OUR_CODE):
            return "ours"
        if not _is_library(file):
            return "theirs"
    return None


class _Side:
    """Our module of a name, or the user's. It runs only when somebody asks for it."""

    def __init__(self, spec: ModuleSpec | None, module: ModuleType | None = None) -> None:
        self.spec, self.module = spec, module
        self.file = spec and spec.origin
        self._loading = threading.RLock()
        if spec and spec.submodule_search_locations is not None and not spec.origin:
            # Python would search again for a folder with no __init__.py, and find ours.
            spec.submodule_search_locations = list(spec.submodule_search_locations)
            if module:
                module.__path__ = spec.submodule_search_locations

    def folders(self) -> list[str]:
        before_loading = self.spec and self.spec.submodule_search_locations
        return list(getattr(self.module, "__path__", before_loading) or ())

    def load(self) -> ModuleType:
        with self._loading:
            if self.module is None:
                assert self.spec
                # Set first, since the module may ask for itself, as `from . import core` does.
                self.module = importlib.util.module_from_spec(self.spec)
                try:
                    self.run()
                except BaseException:
                    self.module = None
                    raise
            return self.module

    def run(self) -> None:
        if self.spec and self.spec.loader and self.module:
            self.spec.loader.exec_module(self.module)


class _Shared(ModuleType):
    """A module that hands our code our module of its name, and the user's code theirs."""

    __slots__ = ("_compared", "_ours", "_theirs")
    _compared: bool
    _ours: _Side
    _theirs: _Side

    def __init__(self, ours: _Side, theirs: _Side) -> None:
        assert ours.spec
        super().__init__(ours.spec.name)
        self._ours, self._theirs, self._compared = ours, theirs, False
        self.__spec__ = ModuleSpec(self.__name__, _SharedLoader(self))  # type: ignore[arg-type]
        if folders := ours.folders() + theirs.folders():
            self.__path__ = self.__spec__.submodule_search_locations = folders

    def _own_side(self) -> _Side:
        return self._theirs if _caller() == "theirs" else self._ours

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        return vars(self._own_side().load())

    def __getattr__(self, name: str) -> Any:
        caller, ours, theirs = _caller(), self._ours, self._theirs
        sides = [theirs, ours] if caller == "theirs" else [ours, theirs]
        if name == "__file__":  # Libraries ask every module for it, which must not run any.
            return sides[0].file
        # The other side serves `pickle`, and a user's script that imports our internals.
        if name.startswith("__") or (caller == "ours" and not theirs.module):
            sides.pop()
        for side in sides:
            if hasattr(module := side.load(), name):
                self._warn_of_clashes()
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        if name in _SET_BY_IMPORT or name in self.__slots__:
            super().__setattr__(name, value)
        elif not (isinstance(value, ModuleType) and value.__name__ == f"{self.__name__}.{name}"):
            setattr(self._own_side().load(), name, value)
        else:  # The import system is tying a submodule to its package.
            side = self._ours if _our_spec(value.__name__) else self._theirs
            setattr(side.load(), name, value)
            if isinstance(value, _Shared) and self._theirs.module:
                vars(self._theirs.module).setdefault(name, value)

    def __delattr__(self, name: str) -> None:
        delattr(self._own_side().load(), name)

    def _warn_of_clashes(self) -> None:
        """Warn once if both sides define the same name.

        A pickle holds only the names of a class and its module, so it cannot say whose it is.
        """
        ours, theirs = self._ours, self._theirs
        if self._compared or not (ours.module and theirs.module):
            return
        self._compared = True
        defined = (
            {k for k, v in vars(m).items() if getattr(v, "__module__", None) == self.__name__}
            for m in (ours.module, theirs.module)
        )
        if both := ", ".join(sorted(set.intersection(*defined))):
            log.warning(
                "%s clashes with pimdse's %s: both define %s. Each side's code gets its own, but "
                "pickle may mix them up. Rename your file if you pickle these.",
                *(theirs.file, ours.file, both),
            )


class _SharedLoader:
    def __init__(self, module: _Shared) -> None:
        self._module = module

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return self._module

    def exec_module(self, module: _Shared) -> None:
        side = module._own_side()
        if side.module:  # This is `importlib.reload`.
            side.run()
        side.load()


class _AfterPackage:
    """Runs the user's `__init__.py` before their submodule, which it may well import itself."""

    def __init__(self, package: _Side) -> None:
        self._package = package

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        del sys.modules[stand_in.__name__]
        self._package.load()
        importlib.import_module(stand_in.__name__)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in PACKAGES:
            return None
        if isinstance(target, _Shared):
            return target.__spec__
        if not (theirs := _their_spec(name)):
            return None
        if ours := _our_spec(name):
            return _Shared(_Side(ours), _Side(theirs)).__spec__
        package = sys.modules.get(name.rpartition(".")[0])
        if isinstance(package, _Shared) and not package._theirs.module:
            return ModuleSpec(name, _AfterPackage(package._theirs))  # type: ignore[arg-type]
        return theirs
