"""Reads YAML files of parameters as people write them."""

import os
import re
from collections.abc import Iterator
from typing import Any

import yaml

from kdgp_core.config.text import UNREADABLE, read_text
from kdgp_core.errors import InputError

MAX_YAML_BYTES = 1_000_000
_MAX_VALUES = 500_000  # aliases can multiply a small file
_ROS_KEY = "ros__parameters"
_UNKNOWN_LETTERS = "has letters in an unknown code page; save the file as UTF-8"


def read_yaml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the mapping in a YAML file.

    Scalars stay strings for `Params` to coerce, so 1e-3, y and 12:34:56 keep their meaning.
    """
    text = read_text(path, MAX_YAML_BYTES, guess=False)
    text = re.sub("[\x7f-\x9f]", UNREADABLE, text)  # YAML forbids these even in comments
    try:
        root = yaml.compose(_plain_spacing(text), yaml.BaseLoader)
        if not isinstance(root, yaml.MappingNode):
            raise InputError("no parameters found; write one 'name: value' on each line")
        values: dict[str, Any] = _convert(root, iter(range(_MAX_VALUES)))
    except yaml.MarkedYAMLError as error:
        # An unfinished entry is noticed only on a later line.
        unfinished = "simple key" in (error.context or "") or "quoted" in (error.context or "")
        mark = error.context_mark if unfinished else error.problem_mark
        line = mark.line if mark else 0
        if UNREADABLE in text.split("\n")[min(line, text.count("\n"))].partition("#")[0]:
            raise InputError(f"{path}: line {line + 1} {_UNKNOWN_LETTERS}") from None
        if "alias" in f"{error.context} {error.problem}" or "'?'" in (error.problem or ""):
            raise InputError(f"{path}, line {line + 1}: put text with ? or * in quotes") from None
        raise InputError(
            f"{path}, line {line + 1}: {error.problem}; "
            "write 'name: value' with a space after the colon, and indent evenly with spaces"
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters; save it as plain text") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply; write its values out plainly") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values


def read_parameters(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the parameters of a flat file, or of one in ROS's form, with lower-case names."""
    parameters: dict[str, Any] = {}
    for name, value in _entries(read_yaml(path)):
        if parameters.setdefault(name, value) != value:
            raise InputError(f"{path} gives {name!r:.60} two different values; keep one")
    return parameters


def _entries(mapping: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if isinstance(value, dict) and (name == _ROS_KEY or _is_node(value)):
            yield from _entries(value)
        elif value or not (name == _ROS_KEY or name.startswith("/")):
            yield name, value


def _is_node(mapping: dict[str, Any]) -> bool:
    return any(
        key.lower() == _ROS_KEY or (isinstance(value, dict) and _is_node(value))
        for key, value in mapping.items()
    )


def _plain_spacing(text: str) -> str:
    """Turn tabs and no-break spaces into spaces, except within quotes and as tab indents."""
    spacing = r"""("[^"\n]*"|'[^'\n]*'|^ *\t+(?=[^\s#]))|[\t\u00a0\u202f\u3000]"""
    text = re.sub(spacing, lambda match: match[1] or " ", text, flags=re.MULTILINE)
    if not re.search(r"^ +[^\s#]", text, flags=re.MULTILINE):  # tabs alone are unambiguous
        return re.sub(r"^\t+", lambda match: "  " * len(match[0]), text, flags=re.MULTILINE)
    return text


def _convert(node: yaml.Node, budget: Iterator[int]) -> Any:
    if next(budget, None) is None:
        raise InputError(f"more than {_MAX_VALUES:,} values; give a smaller file")
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node)
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, budget) for item in node.value]
    inherited: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, value = str(_convert(key_node, budget)), _convert(value_node, budget)
        if key == "<<" and isinstance(value, dict):
            inherited |= value
        elif own.setdefault(key, value) != value:
            line = key_node.start_mark.line + 1
            raise InputError(f"line {line} gives {key!r:.60} a second value; keep one")
    return inherited | own


def _scalar(node: yaml.ScalarNode) -> str:
    text: str = node.value
    if UNREADABLE in text:
        raise InputError(f"line {node.start_mark.line + 1} {_UNKNOWN_LETTERS}")
    if node.style:
        return text
    if text in ("~", "null"):
        return ""
    curly = re.fullmatch("[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]", text)
    return curly[1] if curly else text
