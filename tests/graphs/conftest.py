import pytest

from vcdyn import read_graph


@pytest.fixture
def read(tmp_path):
    """Read a graph from text or bytes, in a file whose name says nothing of its format."""

    def read(content, *args, **options):
        path = tmp_path / "graph"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_graph(path, *args, **options)

    return read


@pytest.fixture
def spell():
    """A graph's edges in one string, such as "1-2 2-3", or "1-2:0.5 2-3:-1" with weights."""

    def spell(graph):
        names = ["-".join(sorted(map(str, graph.label(edge).tolist()))) for edge in graph.edges]
        if graph.weights is not None:
            names = [f"{name}:{weight:g}" for name, weight in zip(names, graph.weights, strict=True)]
        return " ".join(sorted(names))

    return spell
