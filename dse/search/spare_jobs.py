"""Say before the first evaluation if the search cannot keep every job busy."""

import math

from dse.problem import Problem
from dse.search.settings import SearchSettings
from dse.workers.pool import Workers
from pimdse_base.errors import log


def note_spare_jobs(settings: SearchSettings, problem: Problem, workers: Workers) -> None:
    """Name the settings that would fill the jobs. A seed fixes the run, so none is changed."""
    if not (per_design := problem.jobs_per_design(workers)):
        return
    jobs = workers.slots()
    most = min(settings.evaluations or math.inf, problem.size() or math.inf)
    wanted = min(math.ceil(jobs / per_design), most)
    if (at_once := settings.population * settings.overlap) >= wanted:
        return
    log.info(
        "At most %d of the %d jobs can be busy, with a population of %d and an overlap of %d. "
        "To keep %d busy, start a run with --population %d. "
        "If run times vary much, take --overlap %d instead.",
        *(at_once * per_design, jobs, settings.population, settings.overlap),
        min(wanted * per_design, jobs),
        math.ceil(wanted / settings.overlap),
        math.ceil(wanted / settings.population),
    )
