"""From the names of vertices in a list of edges to numbers from 0."""

import math
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcdyn.arrays import Bools, Ints
from vcdyn.graphs.parsing.cells import Cells
from vcdyn.graphs.parsing.text import PADDING, quoted

_BATCH = 2**16
_MAX_COMPARED = 20_000  # names that are searched for lookalikes
_MAX_NAME = 4096  # bytes
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_STRING = np.dtypes.StringDType()


def number_vertices(names: Cells, mode: str | None) -> tuple[NDArray[Any], Ints]:
    """The distinct labels, and the index among them of each of `names`.

    Plain whole numbers come out as integers in rising order, anything else as strings in order of appearance.
    """
    values = _integers(names, mode)
    if values is not None:
        return _rank(values, names)
    names.refuse(names.lengths > _MAX_NAME, f"is too long for a name: the limit is {_MAX_NAME} bytes.")
    first, ids = _distinct(names)
    labels = _spell(names[first])
    if mode is None:
        _refuse_doubtful(names[first], ids)
    if not all(_is_plain("\t".join(labels[batch].tolist())) for batch in _batches(len(labels))):
        names[first].refuse(
            np.strings.find(labels, "\n") >= 0, "has a line break in it. A quote may be missing."
        )
        labels, ids = _merge_equivalents(labels, ids, names[first])
    _note_lookalikes(labels, names.text.notes)
    return labels, ids


def _batches(count: int) -> list[slice]:
    return [slice(start, start + _BATCH) for start in range(0, count, _BATCH)]


def _integers(names: Cells, mode: str | None) -> Ints | None:
    """The names as integers, if nothing of their spelling is lost or if `mode` asks for it."""
    values = np.empty(len(names), np.int64)
    for batch in _batches(len(names)):
        part = names[batch]
        if mode == "numbers":
            values[batch] = part.whole_numbers("is not a whole number, as graph.labels=numbers demands.")
            continue
        values[batch], valid = part.digits()
        if not (valid & ((part.initials() != ord("0")) | (part.lengths == 1))).all():
            return None
    return values


def _rank(values: Ints, names: Cells) -> tuple[Ints, Ints]:
    if values.min() >= 0 and values.max() < 4 * len(values):
        used = np.zeros(values.max() + 1, np.bool_)
        used[values] = True
        return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[values]
    first, ids = _distinct(names)
    labels, rank = np.unique(values[first], return_inverse=True)
    return labels, rank.astype(np.int32)[ids]


def _distinct(names: Cells) -> tuple[Ints, Ints]:
    """The first occurrence of each distinct name, in rising order, and each name's index among them."""
    origins = _origins(names, salt=0)
    is_first = origins == np.arange(len(names), dtype=origins.dtype)
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[origins]


def _origins(names: Cells, salt: int) -> Ints:
    """For each name, the index of its first occurrence.

    The low bits of each hash are replaced by the name's place, so that one plain sort groups the names.
    Those that differ from the first of their group shared a hash by chance, and are hashed again.
    """
    count = len(names)
    low = np.uint64(2 ** count.bit_length() - 1)
    keys = np.arange(count, dtype=np.uint64)
    for batch in _batches(count):
        keys[batch] |= _hashes(names[batch], salt) & ~low
    keys.sort()
    leaders = np.arange(count, dtype=np.uint32)
    leaders[1:] *= (keys[1:] ^ keys[:-1]) > low
    np.maximum.accumulate(leaders, out=leaders)
    places = np.bitwise_and(keys, low, out=keys).view(np.int64)
    origins = np.empty(count, np.uint32)
    for batch in _batches(count):
        origins[places[batch]] = places[leaders[batch]]
    del keys, places, leaders

    wrong = np.flatnonzero(np.concatenate([_differ(names[b], names[origins[b]]) for b in _batches(count)]))
    if len(wrong):
        origins[wrong] = wrong[_origins(names[wrong], salt + 1)]
    return origins


def _words(names: Cells, longest: int) -> Iterator[NDArray[np.uint64]]:
    """The names' bytes, filled up with zeros, as tables of 64-bit numbers with a row for each name."""
    for at in range(0, longest, PADDING):
        skipped = np.minimum(names.lengths, at)
        rest = Cells(names.text, names.starts + skipped, names.lengths - skipped)
        yield rest.padded(min(PADDING, 8 * math.ceil((longest - at) / 8))).view(np.uint64)


def _hashes(names: Cells, salt: int) -> NDArray[np.uint64]:
    hashes = np.full(len(names), salt, np.uint64)
    for table in _words(names, int(names.lengths.max())):
        for word in table.T:
            mixed = (hashes ^ word) * _MIXER
            mixed = (mixed ^ (mixed >> np.uint64(32))) * _MIXER
            hashes = np.where(word != 0, mixed ^ (mixed >> np.uint64(29)), hashes)
    return hashes


def _differ(names: Cells, others: Cells) -> Bools:
    differ = names.lengths != others.lengths
    longest = int(names.lengths.max())
    for table, other in zip(_words(names, longest), _words(others, longest), strict=True):
        differ[np.flatnonzero(table != other) // table.shape[1]] = True
    return differ


def _spell(names: Cells) -> NDArray[Any]:
    labels = np.empty(len(names), _STRING)
    for batch in _batches(len(names)):
        part = names[batch]
        width = int(part.lengths.max())
        labels[batch] = part.padded(width).view(f"S{width}").ravel() if width <= PADDING else part.strings()
    return labels


def _is_plain(text: str) -> bool:
    return "\n" not in text and '"' not in text and unicodedata.is_normalized("NFC", text)


def _merge_equivalents(labels: NDArray[Any], ids: Ints, distinct: Cells) -> tuple[NDArray[Any], Ints]:
    """Undo CSV's doubling of quotes, and merge the two ways in which Unicode can write é."""
    odd = np.flatnonzero(
        (np.strings.str_len(labels) < distinct.lengths) | (np.strings.find(labels, '"') >= 0)
    )
    seen: dict[str, int] = {}
    same = np.arange(len(labels))
    for index in odd.tolist():
        labels[index] = name = labels[index].replace('""', '"')
        same[index] = seen.setdefault(unicodedata.normalize("NFC", name), index)
    kept = same == np.arange(len(labels))
    return labels[kept], (np.cumsum(kept, dtype=np.int32) - 1)[same][ids]


def _note_lookalikes(labels: NDArray[Any], notes: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in labels[:_MAX_COMPARED].tolist():
        other = seen.setdefault(
            " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip("."), name
        )
        if other != name:
            notes.append(f"Kept names apart that look alike, such as {quoted(other)} and {quoted(name)}.")
            return


def _refuse_doubtful(distinct: Cells, ids: Ints) -> None:
    """Refuse one number in two spellings, and a stray word in a list of numbers."""
    values = np.full(len(distinct), np.nan)
    candidates = np.flatnonzero(np.isin(distinct.initials(), list(b"0123456789+-")))
    if len(candidates) < 2:
        return
    for batch in _batches(len(candidates)):
        part = distinct[candidates[batch]]
        looks_numeric = np.isin(part.padded(16), list(b"\x000123456789+-.,eE")).all(axis=1)
        values[candidates[batch][looks_numeric]] = part[looks_numeric].reals()

    is_word = np.isnan(values)
    wordy_rows = int(is_word[ids].reshape(-1, 2).any(axis=1).sum())
    rows = len(ids) // 2
    if 0 < wordy_rows <= max(1, rows // 20) and rows > 2:
        distinct.refuse(
            is_word,
            "is not a number, as nearly all other vertices are. "
            "Mend or remove the line; if it does name a vertex, set graph.labels=text.",
        )
    if is_word.any() and wordy_rows > rows // 2:
        return  # among names, such as hashes, 1e3 and 1000 are just names

    if not is_word.any() and (fractional := values != np.floor(values)).mean() < 0.05:
        distinct.refuse(
            fractional,
            "is not a whole number. Mend the line; if it does name a vertex, set graph.labels=text.",
        )
    exact = np.flatnonzero(np.abs(values) < 2**53)
    order = exact[np.argsort(values[exact], kind="stable")]
    twins = np.flatnonzero(np.diff(values[order]) == 0)
    if len(twins):
        earlier, later = distinct[order[twins[:1]]], distinct[order[twins[:1] + 1]]
        later.refuse(
            np.ones(1, np.bool_),
            f"may or may not be the vertex {quoted(earlier.strings()[0])} of line "
            f"{distinct.text.line(int(earlier.starts[0]))}: set graph.labels=numbers if it is, "
            "or graph.labels=text if it is not.",
        )
