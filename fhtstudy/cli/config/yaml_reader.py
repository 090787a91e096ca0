"""A YAML config, read within limits, and with its names and paths kept as text."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf._utils import get_yaml_loader

from fhtstudy.cli.config.expansion import (
    DEEPEST,
    MOST_VALUES,
    TOO_DEEP,
    TOO_LARGE,
    bracket_depth,
    text_size,
)
from fhtstudy.cli.config.overrides import holds_text
from fhtstudy.model.errors import InputError
from fhtstudy.model.text import UNREADABLE, read_lines

_MOST_CHARACTERS = 4_000_000
_BEFORE_VALUE = re.compile(r"^[\s-]*([\w\s/.@]+:\s*)?")
_TEXT_TAG = "tag:yaml.org,2002:str"
_INT_TAG, _FLOAT_TAG = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_GUESSED_TAGS = {_INT_TAG, _FLOAT_TAG, "tag:yaml.org,2002:bool"}


class _Extent(NamedTuple):
    values: int
    levels: int


class _Loader(get_yaml_loader()):  # type: ignore[misc]
    """OmegaConf's own, which measures each alias as what it stands for before anything is built."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.values = 0
        self.extents: dict[yaml.Node, _Extent] = {}
        # The keys that lead to the node being read.
        self.keys: list[str] = []

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        event, before = self.peek_event(), self.values
        self.keys.append(index.value if isinstance(index, yaml.ScalarNode) else "")
        if len(self.keys) > DEEPEST:
            raise _refusal(event, TOO_DEEP)
        node = super().compose_node(parent, index)
        if not isinstance(event, yaml.AliasEvent):
            self.values += text_size(node.value) if isinstance(node, yaml.ScalarNode) else 1
            self.extents[node] = _Extent(self.values - before, self._levels(node))
        elif node in self.extents:
            self.values += self.extents[node].values
        if node not in self.extents or len(self.keys) + self.extents[node].levels > DEEPEST:
            raise _refusal(event, TOO_DEEP)
        if self.values > MOST_VALUES:
            raise _refusal(event, TOO_LARGE)
        is_key = isinstance(parent, yaml.MappingNode) and index is None
        is_text = is_key or holds_text(self.keys[-1]) or self.keys[1:2] == ["defaults"]
        if is_text and node.tag in _GUESSED_TAGS:
            node = yaml.ScalarNode(_TEXT_TAG, node.value, node.start_mark, node.end_mark)
            self.extents[node] = _Extent(1, 0)
        self.keys.pop()
        return node

    def _levels(self, node: yaml.Node) -> int:
        if isinstance(node, yaml.ScalarNode):
            return bracket_depth(node.value) if "${" in node.value else 0
        children = node.value
        if isinstance(node, yaml.MappingNode):
            children = [child for pair in node.value for child in pair]
        return max((1 + self.extents[child].levels for child in children), default=0)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    """As on the command line, 010 is ten and 1:10 is no number. YAML has bases 8 and 60."""
    digits = node.value.replace("_", "")
    if ":" in digits:
        return node.value
    return int(digits) if digits.lstrip("+-").isdigit() else loader.construct_yaml_int(node)


def _real(loader: _Loader, node: yaml.ScalarNode) -> float | str:
    return node.value if ":" in node.value else loader.construct_yaml_float(node)


_Loader.add_constructor(_INT_TAG, _integer)
_Loader.add_constructor(_FLOAT_TAG, _real)
# The command line's words for what YAML calls .inf and .nan.
_Loader.add_implicit_resolver(_FLOAT_TAG, re.compile(r"[+-]?(inf|nan)$", re.I), list("+-iInN"))


def _refusal(event: yaml.Event, cause: str) -> yaml.MarkedYAMLError:
    mark: Any = event.start_mark
    return yaml.MarkedYAMLError(problem=f"the config is not allowed: {cause}", problem_mark=mark)


def read_yaml(path: Path) -> tuple[DictConfig, str]:
    """The config, and its text."""
    lines = read_lines(path)
    for number, line in enumerate(lines, 1):
        if UNREADABLE in line.split("#")[0]:
            raise InputError(f"{path}, line {number}: unknown encoding; save the file as UTF-8.")
    text = "\n".join(_plainly_spaced(line.rstrip()) for line in lines) + "\n"
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"{path} is over {_MOST_CHARACTERS:,} characters: is it the right file?")
    try:
        values = yaml.load(text, _Loader)
        # A file of comments alone changes nothing, but an empty one was most likely not saved.
        if not isinstance(values, dict | None) or not text.strip():
            raise InputError(f"{path} is not a YAML config: it must hold `key: value` lines.")
        return OmegaConf.create(values or {}), text
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line + 1 if error.problem_mark else 1
        advice = _advice("".join(lines[number - 1 : number]))
        raise InputError(f"{path}, line {number}: {error.problem}{advice}.") from None
    except (yaml.YAMLError, ValueError, AssertionError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path} is not a YAML config: {cause}") from None


def _plainly_spaced(line: str) -> str:
    """Text from a web page has no-break spaces, which YAML takes for letters."""
    if "\xa0" not in line:
        return line
    return _BEFORE_VALUE.sub(lambda start: start[0].replace("\xa0", " "), line)


def _advice(line: str) -> str:
    if line.startswith("```"):
        return " (remove the lines of backticks)"
    if "\t" in line:
        return " (indent with spaces, not tabs)"
    if "\\" in line and '"' in line:
        return " (put a path with backslashes in single quotes)"
    return ""
