"""Sparse matrices as `scipy.sparse.save_npz` writes them."""

import io
import zipfile

import numpy as np
from scipy import sparse

from pimdse_base.errors import InputError
from pimdse_base.size_limits import check_unpacked
from simulator.graphs.arcs import Arcs
from simulator.graphs.bipartite import numbered_sides
from simulator.graphs.graph import Graph
from simulator.graphs.labels import check_square, check_vertex_count, numbered
from simulator.graphs.options import GraphOptions

_REMEDY = "Save the adjacency matrix with scipy.sparse.save_npz"


def is_npz(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b".npy" in content[:512]


def npz_arcs(content: bytes, source: str, options: GraphOptions) -> Arcs:
    matrix = parse_npz(content, source)
    if options.bipartite:
        return numbered_sides(source, matrix, 0, options.directed)
    height, width = matrix.shape
    check_square(height, width, source)
    graph = Graph.from_edges(source, numbered(height, 0), *matrix.tocoo().coords)
    how = "Each entry is an arc from its row to its column, weighted by its value."
    return Arcs(graph, matrix, how)


def parse_npz(content: bytes, source: str) -> sparse.csr_array:
    try:
        _check_sizes(content, source)
        stored = sparse.load_npz(io.BytesIO(content))
        if stored.format in ("csr", "csc", "bsr"):
            stored.check_format(full_check=True)
        matrix = sparse.csr_array(stored, dtype=np.result_type(stored.dtype, np.float64))
    except InputError:
        raise
    except Exception as error:  # NumPy and SciPy let every kind of error through.
        cause = f"not a readable sparse matrix ({str(error)[:200] or type(error).__name__})"
        raise InputError(source, cause, _REMEDY) from None
    if stored.format == "bsr":  # Its blocks are filled up with zeros.
        matrix.eliminate_zeros()
    return matrix


def _check_sizes(content: bytes, source: str) -> None:
    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    check_unpacked(unpacked, "bytes", len(content), source)
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if "format" not in arrays or "shape" not in arrays:
            cause = f"the arrays {', '.join(arrays)[:200]} are not a SciPy matrix"
            raise InputError(source, cause, _REMEDY)
        height, width = arrays["shape"]
        check_vertex_count(int(max(height, width)), source)
