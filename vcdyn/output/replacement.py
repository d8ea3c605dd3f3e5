"""Replacing the files of a folder, so that neither an earlier result nor a user's file can be lost.

All new files are first written under hidden names, and then renamed. A file counts as vcdyn's only if it
still has the checksum that result.json or sweep.json recorded. Any other file is never overwritten.
"""

import errno
import hashlib
import itertools
import os
import uuid
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

CHECKSUMS = "sha256"
"""The key of a document under which the files that belong to it are recorded."""


class Replacement:
    """New files for `folder`, by their relative names. Unless `swap` succeeds, nothing there changes."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._token = folder, uuid.uuid4().hex[:8]
        self._drafts: dict[str, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for name in list(self._drafts):
            self.discard(name)

    def draft(self, name: str) -> Path:
        """The path at which to write the file `name`. It has the same suffix."""
        self._drafts[name] = self._hidden(self._folder / name, "new")
        self._drafts[name].parent.mkdir(parents=True, exist_ok=True)
        return self._drafts[name]

    def write(self, name: str, text: str | Iterable[str]) -> None:
        """Draft a UTF-8 file from a text, or from its pieces."""
        with self.draft(name).open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines([text] if isinstance(text, str) else text)
            file.flush()
            if (self._folder / name).exists():  # a network drive may report a full disk only now
                os.fsync(file.fileno())

    def discard(self, name: str) -> None:
        """Give up the draft of `name`."""
        with suppress(OSError):
            self._drafts.pop(name).unlink()

    def checksums(self) -> dict[str, str | None]:
        """The checksum of each draft."""
        return {name: checksum(path) for name, path in self._drafts.items()}

    def swap(self, obsolete: Collection[str] = ()) -> list[str]:
        """Put the drafts in place of the `obsolete` files. Return a note on each other file that was renamed.

        The file drafted last describes the others. Its predecessor leaves first and it arrives last, so that
        it never stands beside files of another result.
        """
        moves, removed, notes = [], [], []
        for name in dict.fromkeys([*reversed(self._drafts), *obsolete]):
            path = self._folder / name
            if not os.path.lexists(path):
                continue
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "A folder is in the way", str(path))
            if name in obsolete or checksum(path) == checksum(self._drafts[name]):
                removed.append(self._hidden(path, "old"))
                moves.append((path, removed[-1]))
            else:
                moves.append((path, _unused_name(path)))
                notes.append(f"{path} may be yours, and vcdyn needs its name: it is now {moves[-1][1].name}.")
        _rename_all([*moves, *((draft, self._folder / name) for name, draft in self._drafts.items())])
        for path in removed:
            with suppress(OSError):
                path.unlink()
        return notes

    def _hidden(self, path: Path, age: str) -> Path:
        return path.with_name(f".{age}-{self._token}-{path.name}")


def checksum(path: Path) -> str | None:
    """The SHA-256 of a regular file, or None if there is none to read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def unchanged(folder: Path, checksums: Mapping[str, str]) -> list[str]:
    """Those of the recorded files that lie inside `folder` and are still as vcdyn wrote them."""
    inside = [name for name in checksums if not Path(name).anchor and ".." not in Path(name).parts]
    return [name for name in inside if checksums[name] and checksum(folder / name) == checksums[name]]


def _unused_name(path: Path) -> Path:
    """cover.kept.txt for cover.txt, then cover.kept2.txt and so on."""
    endings = itertools.chain([""], itertools.count(2))
    names = (path.with_name(f"{path.stem}.kept{ending}{path.suffix}") for ending in endings)
    return next(name for name in names if not os.path.lexists(name))


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                with suppress(OSError):
                    target.replace(source)
        raise
