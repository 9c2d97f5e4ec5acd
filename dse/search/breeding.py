"""Children and neighbours of whole designs: their values, and their mappings if they have any."""

from random import Random

import numpy as np

from dse.problem import Problem
from dse.runfile.history import NO_PARENT, History
from dse.search.candidates import Candidates
from dse.search.mating import Matings, matings
from dse.search.steps import LearnedSteps
from dse.search.value_scores import ValueScores
from dse.search.variation import Variation
from dse.space import Genes, values_of
from dse.workers.pool import Workers

Parents = tuple[int, int]

MAPPING_CROSSOVER_RATE = 0.3
MAPPING_MUTATION_RATE = 0.5


class Breeder:
    """Makes candidates, which may have been seen before or may not exist."""

    def __init__(
        self, problem: Problem, variation: Variation, workers: Workers, rng: Random
    ) -> None:
        self._problem, self._variation, self._workers, self._rng = problem, variation, workers, rng
        self._parameters = problem.description.parameters
        # A mapping must be resized to its genes, and its crossover needs a father.
        continuous = [] if problem.operators else variation.continuous
        self._steps = LearnedSteps(self._parameters, continuous)

    def children(self, history: History, count: int) -> tuple[Candidates, list[Parents]]:
        operators, rng = self._problem.operators, self._rng
        generator = np.random.default_rng(rng.getrandbits(64))
        step_share = self._steps.share(history)
        chosen = matings(history, count, step_share, generator, self._problem.size())
        genes = self._genes(history, chosen, generator)
        pairs = list(zip(chosen.mothers.tolist(), chosen.fathers.tolist(), strict=True))
        if not operators:
            return Candidates(genes, [""] * count), pairs
        values = values_of(self._parameters, genes)
        self._problem.prepare(values, self._workers)
        children = []
        for (mother, father), each in zip(pairs, values, strict=True):
            child = history.design(mother)
            if rng.random() < MAPPING_CROSSOVER_RATE:
                child = operators.crossover(child, history.design(father), rng)
            child = operators.adapt(child, each, rng)
            mutates = rng.random() < MAPPING_MUTATION_RATE
            children.append(operators.mutate(child, rng) if mutates else child)
        return Candidates.of(self._parameters, children), pairs

    def neighbours(self, starts: Candidates, scores: ValueScores) -> Candidates:
        """Change each design once: to the more promising of two values, or in its mapping."""
        operators, rng, count = self._problem.operators, self._rng, len(starts.genes)
        both = self._variation.neighbours(np.concatenate([starts.genes, starts.genes]))
        promise = scores(both)
        genes = np.where((promise[count:] > promise[:count])[:, None], both[count:], both[:count])
        if not operators:
            return Candidates(genes, starts.mappings)
        designs, values = starts.designs(self._parameters), values_of(self._parameters, genes)
        values = [rng.choice((d.values, v)) for d, v in zip(designs, values, strict=True)]
        self._problem.prepare(values, self._workers)
        changed = [
            operators.mutate(design, rng) if v == design.values else operators.adapt(design, v, rng)
            for design, v in zip(designs, values, strict=True)
        ]
        return Candidates.of(self._parameters, changed)

    def _genes(self, history: History, chosen: Matings, generator: np.random.Generator) -> Genes:
        mothers, fathers, thirds, neighbourhoods = chosen
        bred, differing = fathers != NO_PARENT, thirds != NO_PARENT
        numbers = np.concatenate([mothers[bred], fathers[bred], thirds[differing]])
        parents = history.genes.take(numbers, axis=0)
        genes = np.empty((len(mothers), len(self._parameters)))
        genes[bred] = self._variation.children(parents, differing[bred], generator)
        if not bred.all():
            genes[~bred] = self._steps.children(history, mothers[~bred], neighbourhoods, generator)
        return genes
