"""A study and its evaluator's record, as a run file holds them."""

import contextlib
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from dse.problem import Problem
from dse.problems.custom_study import CustomStudy
from dse.runfile.evaluator_record import EvaluatorRecord
from dse.runfile.reader import Run
from dse.study.space_syntax import with_steps_of
from dse.study.study import Study


def study_meta(study: Study, problem: Problem, path: Path) -> dict[str, Any]:
    """Give what the run at `path` stores of its study and its evaluator."""
    stored = as_stored(study, problem, path)
    return {"study": stored, "inputs": problem.inputs, "evaluator": asdict(problem.record())}


def as_stored(study: Study, problem: Problem, path: Path) -> dict[str, Any]:
    """Give the study as a run file holds it.

    The folder is kept two ways, since a run may move with its study or without it.
    """
    tables = replace(study, problem=problem.settings).tables()
    folders = [str(study.folder)]
    with contextlib.suppress(ValueError):  # On another Windows drive.
        folders.append(os.path.relpath(study.folder, path.absolute().parent))
    place = {"run_folder": str(path.absolute().parent), "folders": folders}
    return {"name": study.name, "tables": tables, "as_written": study.as_written, **place}


def stored_study(run: Run) -> Study:
    """Rebuild a run's study, with its folder where it now is."""
    stored, here = run.meta["study"], run.path.absolute().parent
    folder = Path(stored["folders"][0])
    beside = Path(os.path.normpath(here / stored["folders"][-1]))
    moved_too = (beside / Path(stored["name"]).name).exists()
    if str(here) != stored["run_folder"] and (moved_too or not folder.is_dir()):
        folder = beside
    study = Study.of(stored["tables"], stored["name"], folder)
    space = with_steps_of(study.space, run.description.parameters)
    return replace(study, space=space, resumed=True, as_written=stored.get("as_written"))


def has_own_evaluator(run: Run) -> bool:
    """Say whether a user's function or command made the run's results."""
    problem = run.meta["study"]["tables"]["problem"] if "study" in run.meta else {}
    return bool(problem.get("command") or problem.get("python"))


def stored_record(run: Run) -> EvaluatorRecord:
    """Give a run's record of its evaluator. One from before version 0.3 follows from its study."""
    if "evaluator" in run.meta:
        return EvaluatorRecord(**run.meta["evaluator"])
    if has_own_evaluator(run):
        return CustomStudy(stored_study(run)).record(run.meta["inputs"], None)
    return EvaluatorRecord(run.meta["inputs"])


def has_numbers_read_by_0_2(run: Run) -> bool:
    """Say whether version 0.2, which could drop a unit or a sign, searched a command's output."""
    released = run.meta["versions"]["pimdse"].startswith("0.2.") and "evaluator" not in run.meta
    return released and bool(stored_record(run).searches)
