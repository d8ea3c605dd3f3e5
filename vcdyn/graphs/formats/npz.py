"""A sparse matrix as `scipy.sparse.save_npz` writes it. Pickled objects are never loaded."""

import io
import zipfile
from dataclasses import replace

from vcdyn.errors import InputError
from vcdyn.graphs.formats.foreign import parsing
from vcdyn.graphs.formats.format import Format, GraphFile
from vcdyn.graphs.objects import list_matrix
from vcdyn.graphs.parsing.unpack import MEMORY_PER_BYTE, NPZ
from vcdyn.graphs.tidy import Listing

_KIND = "scipy's .npz"


def read_npz(file: GraphFile) -> Listing:
    """The vertices are the rows, from 0."""
    from scipy.sparse import load_npz

    text, stream = file.text, io.BytesIO(file.text.data)
    with parsing(text, _KIND, 0), zipfile.ZipFile(stream) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "format.npy" not in sizes:
        raise InputError(
            f"{text.name} holds arrays, but no sparse matrix: write it with scipy.sparse.save_npz, "
            "or load it in Python and use Graph.from_scipy or Graph.from_edges."
        )
    with parsing(text, _KIND, MEMORY_PER_BYTE * sum(sizes.values())):
        stream.seek(0)
        matrix = load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # scipy's compiled code trusts the indices
        return replace(list_matrix(matrix), kind=_KIND)


FORMAT = Format(("npz",), (_KIND,), read_npz, lambda text: NPZ.match(text.data) is not None)
