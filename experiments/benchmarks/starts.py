"""Layout quality, none of it timed: wire lengths, spectral starts and the approximate reference."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx

from experiments.benchmarks.measure import Figure
from simulator.graphs.graph import Graph
from simulator.graphs.read import load_graph
from simulator.layout.exact import exact_layout
from simulator.layout.on_chip import LayoutGenes, chip_iterations
from simulator.layout.quality import chance_scores, neighbourhood
from simulator.layout.reference import reference_layout, start_positions
from simulator.layout.settings import LayoutSettings
from simulator.layout.spectral import spectral_layout
from simulator.layout.wire_length import wire_length
from simulator.pim.design import PAPER_CAPACITY, PAPER_TERMS
from simulator.workloads.models import model_layout

_SMALL = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5), (4, 6), (5, 6)]
_UART = "netlists/uart_keyboard.json"
_STARTED = (
    _UART,
    "meshes/jagmesh7.mtx",
    "formats/out.opsahl-powergrid",
    "benchmarks/twitch-pt.csv",
    "benchmarks/twitch-en.csv.gz",
    "benchmarks/facebook.csv.gz",
)
_REFERRED = ("twitch-pt.csv", "twitch-en.csv.gz", "facebook.csv.gz", "github.csv.gz")


def _settings(graph: Graph, **given: Any) -> LayoutSettings:
    return model_layout("full", LayoutSettings(**given), graph.vertices)


def _wire_lengths(name: str, graph: Graph) -> Iterator[Figure]:
    for method in ("laplacian", "normalized"):
        drawn = spectral_layout(graph, 2, method == "normalized")
        yield Figure(f"{name}: wire length, {method}", wire_length(graph, drawn))
    for iterations in (100, 5000):
        settings = _settings(graph, iterations=iterations)
        forced = exact_layout(graph, settings, start_positions(graph, settings), threads=1)
        yield Figure(f"{name}: wire length, force {iterations}", wire_length(graph, forced))


def _starts(graph: Graph) -> Iterator[Figure]:
    genes = LayoutGenes(PAPER_CAPACITY, PAPER_TERMS)
    for start in ("random", "laplacian", "normalized"):
        settings = _settings(graph, start=start)
        for step in chip_iterations(graph, settings, start_positions(graph, settings), genes):
            length = wire_length(graph, step.points)
        yield Figure(f"{graph.name}: the paper design's wire length from {start}", length)


def _reference_error(graph: Graph) -> Iterator[Figure]:
    settings = _settings(graph, reference="barnes-hut")
    start = start_positions(graph, settings)
    exact, near = exact_layout(graph, settings, start), reference_layout(graph, settings, start)
    yield Figure(
        f"{graph.name}: Barnes-Hut's loss against exact, %", 100 * settings.loss(exact, near)
    )
    best, worst = neighbourhood(graph, exact), chance_scores(graph, 2).neighbourhood
    loss = (best - neighbourhood(graph, near)) / (best - worst)
    yield Figure(f"{graph.name}: Barnes-Hut's quality loss against exact, unrounded", loss)


def figures(data: Path) -> Iterator[Figure]:
    yield from _wire_lengths("7 vertices", load_graph(nx.Graph(_SMALL)))
    yield from _wire_lengths("G(100, 0.08)", load_graph(nx.gnp_random_graph(100, 0.08, seed=0)))
    yield from _wire_lengths("UART", load_graph(data / _UART))
    for name in _STARTED:
        yield from _starts(load_graph(data / name))
    for name in _REFERRED:
        yield from _reference_error(load_graph(data / "benchmarks" / name))
