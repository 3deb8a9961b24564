"""Reading a request from a JSON or YAML file."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from hedgeplan._errors import InputFileError, quoted
from hedgeplan._text_file import read_text

# Aliases let a small YAML file stand for an enormous one.
MAX_YAML_VALUES = 5_000_000


def read_request(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields in a request file, ready to pass to a `Client` method.

    YAML values stay text until the field they fill gives them a type, so `no` and `0012` are
    product ids like any other.
    """
    path = Path(path)
    text = read_text(path)
    try:
        is_json = path.suffix.lower() == ".json"
        fields = json.loads(text, object_pairs_hook=_unique) if is_json else _load_yaml(text)
    except json.JSONDecodeError as error:
        raise InputFileError(f"{path}, line {error.lineno}: {error.msg}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputFileError(f"{path}, line {line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputFileError(f"{path}: {error}") from None
    except RecursionError:
        raise InputFileError(f"{path}: nested too deeply") from None
    if not isinstance(fields, dict):
        raise InputFileError(f"{path}: expected a request in JSON or YAML, with named fields")
    return fields


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"{quoted(key)} is given twice")
        fields[key] = value
    return fields


def _load_yaml(text: str) -> object:
    left = MAX_YAML_VALUES

    def plain(node: yaml.Node) -> Any:
        nonlocal left
        left -= 1
        if left < 0:
            raise ValueError(f"the limit is {MAX_YAML_VALUES:,} values; use JSON for more")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [plain(item) for item in node.value]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            name, content = str(plain(key)), plain(value)
            if name in own:
                problem = f"{quoted(name)} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            if name == "<<" and isinstance(content, dict):
                inherited |= content
            else:
                own[name] = content
        return inherited | own

    # The C loader overflows its stack on deep nesting, where this one raises RecursionError.
    root = yaml.compose(text, Loader=yaml.BaseLoader)
    return None if root is None else plain(root)
