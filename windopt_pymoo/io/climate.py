"""Wind as a file gives it, before the user's options are laid over it."""

from typing import Any, NamedTuple


class Climate(NamedTuple):
    """A class of wind, and its arguments."""

    kind: Any
    arguments: dict[str, Any]
