"""YAML 1.2 files as plain data, with the line of every key. `!include` brings in other YAML and NetCDF files."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from windopt_pymoo.core.limits import INCLUDES, NESTING, YAML_BYTES, YAML_VALUES
from windopt_pymoo.errors import InputError, located
from windopt_pymoo.io.netcdf import read_netcdf
from windopt_pymoo.io.text import YAML_ENDINGS, PathLike, ending, read_text

Keys = tuple[str | int, ...]
"""The path to a value: a key for each mapping, and an index for each list."""


@dataclass(frozen=True)
class Document:
    """The data of a YAML file, and the tree of nodes that records the line of each part."""

    data: Any
    _root: Any

    def line(self, keys: Sequence[str | int]) -> int:
        """Return the line, counted from 1, of the deepest of the nested `keys` that exists."""
        node, line = self._root, 0
        for key in keys:
            if key == 0 and not isinstance(node, SequenceNode):  # one item in place of a list
                continue
            found = []
            if isinstance(node, MappingNode):
                found = [pair for pair in node.value if str(pair[0].value).lower() == str(key).lower()]
            elif isinstance(node, SequenceNode) and isinstance(key, int):
                found = [(item, item) for item in node.value[key : key + 1]]
            if not found:
                break
            line, node = found[0][0].start_mark.line, found[0][1]
        return line + 1

    def place(self, keys: Keys) -> str:
        """Describe where some keys stand in the file, as in "line 7, turbines[0].diameter"."""
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return f"line {self.line(keys)}, {path}"


def read_yaml(path: PathLike) -> Document:
    """Read a YAML file without running any code from it. The caller adds the file's name to errors."""
    return _Loader().load(Path(path))


class _Constructor(SafeConstructor):
    """A constructor with only the standard tags and `!include`. Other packages add tags to `SafeConstructor`."""

    yaml_constructors = {
        tag: make
        for tag, make in SafeConstructor.yaml_constructors.items()
        if make.__module__ == SafeConstructor.__module__
    } | {
        "!include": lambda _, node: node.value,
        "tag:yaml.org,2002:seq": SafeConstructor.construct_yaml_seq,
        "tag:yaml.org,2002:timestamp": SafeConstructor.construct_yaml_str,
    }


@dataclass
class _Loader:
    chain: list[Path] = field(default_factory=list)
    includes: int = 0
    values: int = 0

    def load(self, path: Path, depth: int = 0) -> Document:
        text = read_text(path, YAML_BYTES)
        parser = YAML(typ="safe", pure=True)
        parser.Constructor = _Constructor
        if path.resolve() in self.chain:
            raise InputError("the file includes itself")
        self.chain.append(path.resolve())
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="ruamel")
                root = parser.compose(text)
                self._measure(root, path, depth, {})
                return Document(None if root is None else parser.constructor.construct_document(root), root)
        except InputError:
            raise
        except RecursionError:
            NESTING.check(float("inf"))
            raise
        except MarkedYAMLError as error:
            line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
            advice = ". Indent with spaces" if "'\\t'" in str(error.problem) else ""
            raise InputError(f"{line}this is not valid YAML: {error.problem}{advice}") from None
        except (YAMLError, ValueError, TypeError, LookupError, AttributeError, AssertionError, OverflowError) as error:
            raise InputError(f"this is not valid YAML: {error}") from None
        finally:
            self.chain.pop()

    def _measure(self, node: Any, path: Path, depth: int, known: dict[int, tuple[int, int]]) -> int:
        """Count a node's values as if its aliases were expanded, load its includes, and return its nesting depth."""
        NESTING.check(depth)  # which also ends an alias inside its own anchor
        before = self.values
        size, levels = known.get(id(node), (1, 0))
        if id(node) not in known and node is not None:
            if isinstance(node, MappingNode | SequenceNode):
                parts = [part for pair in node.value for part in pair] if isinstance(node, MappingNode) else node.value
                levels = 1 + max((self._measure(part, path, depth + 1, known) for part in parts), default=0)
            if node.tag.startswith("!include"):
                node.tag = "!include"  # some windIO plants have tags of their own, such as !includeBathymetryNetCDF
                self._include(node, path, depth)
        self.values += size
        YAML_VALUES.check(self.values)
        NESTING.check(depth + levels)
        known[id(node)] = self.values - before, levels
        return levels

    def _include(self, node: Node, path: Path, depth: int) -> None:
        self.includes += 1
        with located(f"line {node.start_mark.line + 1}, !include {node.value if isinstance(node.value, str) else ''}"):
            INCLUDES.check(self.includes)
            if not isinstance(node, ScalarNode) or ending(node.value) not in (*YAML_ENDINGS, ".nc"):
                raise InputError("only a .yaml, .yml or .nc file can be included")
            other = path.parent / node.value
            node.value = read_netcdf(other) if ending(other) == ".nc" else self.load(other, depth).data
