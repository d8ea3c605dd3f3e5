"""Time and peak memory of `read_graph` on large files: `python -m benchmarks.reading [edges]`.

Each file holds random edges of mean degree 4 in random order, and is read in a fresh process.
"""

import gzip
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vcdyn import Graph

_ROWS = 100_000
_FILES = {  # first lines, and the form of an edge
    "dimacs": ("p edge {n} {m}\n", "e %d %d\n"),
    "gset": ("{n} {m}\n", "%d %d -1\n"),
    "matrix_market": ("%%MatrixMarket matrix coordinate real general\n{n} {n} {m}\n", "%d %d 0.123456789\n"),
    "metis": ("{n} {m}\n", ""),
    "snap": ("# Nodes: {n} Edges: {m}\r\n", "%d\t%d\r\n"),
    "plain.gz": ("", "%d %d\n"),
    "networkx": ("", "%d %d {'weight': 0.5}\n"),
    "names.csv": ("source,target\n", "user_%d,user_%d\n"),
    "quoted_names.csv.gz": ("Source,Target,Type,Weight\n", '"Müller, %d","Müller, %d",Undirected,1.5\n'),
}
_READ = """
import sys, time
started = time.perf_counter()
from vcdyn import read_graph
edges = len(read_graph(sys.argv[1]).edges)
print(edges, time.perf_counter() - started, time.process_time(), open("/proc/self/status").read())
"""


def _lines(graph: Graph, form: str) -> Iterator[str]:
    if form:
        edges = np.random.default_rng(1).permutation(graph.edges) + 1
        for start in range(0, len(edges), _ROWS):
            part = edges[start : start + _ROWS]
            yield form * len(part) % tuple(part.ravel().tolist())
        return
    offsets, neighbours, _ = graph.adjacency
    for start in range(0, graph.n, _ROWS):
        ends = offsets[start : start + _ROWS + 1]
        forms = "".join("%d " * degree + "\n" for degree in np.diff(ends).tolist())
        yield forms % tuple((neighbours[ends[0] : ends[-1]] + 1).tolist())


def main(edges: int = 10**7) -> None:
    """Print a row for each kind of file. Needs Linux, for the peak memory."""
    n = edges // 2
    graph = Graph.from_edges(np.random.default_rng(0).integers(n, size=(edges, 2)), n)
    for name, (head, form) in _FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            with gzip.open(path, "wb", 1) if name.endswith(".gz") else path.open("wb") as file:
                size = file.write(head.format(n=n, m=len(graph.edges)).encode())
                size += sum(file.write(lines.encode()) for lines in _lines(graph, form))
            report = subprocess.check_output([sys.executable, "-c", _READ, path], text=True)
        found, wall, cpu = map(float, report.split()[:3])
        peak = int(re.findall(r"VmHWM:\s*(\d+)", report)[0]) * 1024
        assert found == len(graph.edges)
        print(
            f"{name:20} {size / 1e6:4.0f} MB {wall:5.1f} s ({cpu:.1f} s CPU) {peak / 1e9:.2f} GB", flush=True
        )


if __name__ == "__main__":
    main(*(int(float(argument)) for argument in sys.argv[1:]))
