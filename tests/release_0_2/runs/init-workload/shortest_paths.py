"""Shortest paths from the first vertex, by Bellman and Ford's method."""

import numpy as np

import pimdse


class ShortestPaths(pimdse.VertexProgram):
    combine = "min"  # How a vertex's contributions become their total: "sum", "min" or "max".

    def start(self, graph):  # On the host, with arrays.
        distance = np.full(graph.vertices, np.inf)
        distance[0] = 0
        return {"distance": distance}

    def edge(self, source, target, weight):  # On the chip, for each arc.
        return source.distance + weight

    def update(self, vertex, total):  # On the chip, for each vertex.
        return {"distance": np.minimum(vertex.distance, total)}

    def unsettled(self, old, new):  # The run stops when this is false for every vertex.
        return new.distance < old.distance
