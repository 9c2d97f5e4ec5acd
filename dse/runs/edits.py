"""What has been edited in a study's file since its run began."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dse.problems.custom_study import NOT_A_FILE, CustomSettings
from dse.runfile.format import pack_json
from dse.study.study import EVALUATORS, Study
from pimdse_base.errors import InputError, log

_OF_THE_EVALUATOR = ("problem", "derived", "metrics")


def with_edits(study: Study, run: Path, accept: bool) -> tuple[Study, list[str]]:
    """Give a stored study the evaluator that its file now describes, if `accept` says so.

    Returns the study and what was taken in. Any edit that is not taken in gets a note.
    """
    file = study.path(Path(study.name).name)
    if study.name == "study" or not file.is_file():
        return study, []
    can_accept = bool(study.problem.get("command") or study.problem.get("python"))
    try:
        now = Study.load(file)
    except InputError as error:
        if accept and can_accept:
            raise
        log.warning("%s can no longer be read (%s). The run keeps its own.", file, error.cause)
        return study, []
    accepted: list[str] = []
    if accept and can_accept:
        study, accepted = _with_evaluator_of(now, study)
    if edits := _edits(study, now):
        command = shlex.join(["pimdse", "run", str(file), "--from", str(run)])
        log.warning(
            "%s now differs in %s. The run goes on with the study that it began with. To search "
            "the edited one from this run's designs, run this with any flags that you gave "
            "before: %s",
            *(file, ", ".join(edits), command),
        )
    return study, accepted


def _with_evaluator_of(now: Study, study: Study) -> tuple[Study, list[str]]:
    problem = dict(now.problem)
    if study.problem.get("python") == NOT_A_FILE:  # It replaced the file's own.
        problem = {key: value for key, value in problem.items() if key not in EVALUATORS}
        problem["python"] = NOT_A_FILE
    problem["repeats"] = study.problem.get("repeats")  # The run's columns depend on it.
    edited = replace(study, problem=problem, derived=now.derived, metrics=now.metrics)
    before, after = (
        {**each.tables(), "problem": CustomSettings.of(each).stored()} for each in (study, edited)
    )
    if study.as_written is not None and now.as_written is not None:
        taken_in = {name: dict(now.as_written.get(name, {})) for name in _OF_THE_EVALUATOR}
        taken_in["problem"]["repeats"] = study.as_written.get("problem", {}).get("repeats")
        edited = replace(edited, as_written={**study.as_written, **taken_in})
    return edited, _differing_keys(before, after)


def _edits(study: Study, now: Study) -> list[str]:
    if study.as_written is not None and now.as_written is not None:
        return _differing_keys(study.as_written, now.as_written)
    # A run from before version 0.3 holds only the study with its flags and defaults filled in.
    before, after = study.tables(), now.tables()
    del before["search"], after["search"]
    compared = now.problem.keys() - {"graph", "chip", "python"} if study.kind == "custom" else ()
    for tables in before, after:
        tables["problem"] = {key: tables["problem"].get(key) for key in compared}
    if "timeout" in compared:  # It is stored in seconds.
        del before["problem"]["timeout"], after["problem"]["timeout"]
    return _differing_keys(before, after)


def _differing_keys(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    before, after = (json.loads(pack_json(tables)[0]) for tables in (before, after))
    keys = []
    for section in {**before, **after}:
        old, new = before.get(section, {}), after.get(section, {})
        keys += [f"[{section}] {key}" for key in {**old, **new} if old.get(key) != new.get(key)]
    return keys
