import pimdse


class Katz(pimdse.VertexProgram):
    reverse = True

    def start(self, graph):
        return {"x": 1.0, "share": 2.0 + graph.in_degrees + graph.out_degrees}

    def weights(self, graph):
        return graph.weights / 4

    def edge(self, source, target, weight):
        return source.x * weight

    def update(self, vertex, total):
        return {"x": 1 + total / vertex.share}

    def unsettled(self, old, new):
        return abs(new.x - old.x) > 1e-2

    def result(self, values, graph):
        return {"score": values["x"] / graph.vertices}
