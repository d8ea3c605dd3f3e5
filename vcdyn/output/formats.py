"""The formats in which figures can be written. The command reads this before it imports numpy."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

from vcdyn.errors import InputError

Format = Literal["png", "pdf", "svg"]


def checked_formats(formats: Sequence[Format]) -> list[Format]:
    """The distinct formats of a list, or a single one as a list."""
    wanted: list[Any] = list(dict.fromkeys([formats] if isinstance(formats, str) else formats))
    if unknown := [format for format in wanted if format not in get_args(Format)]:
        raise InputError(f"A figure's format must be png, pdf or svg, not {unknown[0]!r}.")
    return wanted
