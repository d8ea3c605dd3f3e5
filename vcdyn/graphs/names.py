"""How the names of vertices are spelled in the files of a result, and so in a state that is read back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def label_texts(labels: NDArray[Any]) -> list[str]:
    """Vertex labels as the input spells them, each on one line."""
    items = np.asarray(labels).tolist()
    texts = (item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items)
    return [text.replace("\n", "\\n").replace("\r", "\\r") for text in texts]
