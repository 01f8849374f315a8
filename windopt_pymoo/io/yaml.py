"""YAML 1.2 files as plain data, with the line of every key."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, SequenceNode

from windopt_pymoo.errors import InputError
from windopt_pymoo.io.text import PathLike, read_text


@dataclass(frozen=True)
class Document:
    """The data of a YAML file, and the tree that remembers where each part stood."""

    data: Any
    _root: Any

    def line(self, keys: Sequence[str | int]) -> int:
        """The line of the deepest of `keys` that exists."""
        node, line = self._root, 0
        for key in keys:
            if isinstance(node, MappingNode):
                found = [pair for pair in node.value if pair[0].value == str(key)]
            elif isinstance(node, SequenceNode) and isinstance(key, int):
                found = [(item, item) for item in node.value[key : key + 1]]
            else:
                found = []
            if not found:
                break
            line, node = found[0][0].start_mark.line, found[0][1]
        return line + 1


def read_yaml(path: PathLike) -> Document:
    """Read a file without running or constructing anything. Messages leave the file's name to the caller."""
    text = read_text(path)
    try:
        return Document(YAML(typ="safe", pure=True).load(text), YAML(typ="safe", pure=True).compose(text))
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}this is not valid YAML: {error.problem}") from None
    except (YAMLError, RecursionError, ValueError, TypeError) as error:
        raise InputError(f"this is not valid YAML: {error}") from None
