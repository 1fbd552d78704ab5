"""A TOML job and its `--set` overrides, checked against a job kind's schema."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from hpcpot import limits
from hpcpot.errors import InputError, naming
from hpcpot.inputs.text import as_typed, character_name, decode, printable, read_bytes


class Keys(BaseModel):
    """A table of a job file. Integers pass for floats; nothing else is converted."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


Schema = TypeVar("Schema", bound=Keys)
_FURTHER = "\n  also: "
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)''', re.S
)
_CURLY_QUOTES = str.maketrans(
    "\u201c\u201d\u201e\u201f\xab\xbb\u2018\u2019\u201a", '"' * 6 + "'" * 3
)
_TOO_DEEP = f"values are nested more than {limits.JOB_NESTING} deep"


def read_job(path: Path, overrides: Sequence[str]) -> dict[str, Any]:
    """Return the keys of a job file with the overrides applied, not yet validated."""
    text, encoding = decode(read_bytes(path, limits.JOB_FILE_BYTES), path)
    with naming(f"{path} is not valid TOML"):
        job = _parse_toml(text)
    for key, value in _strings(job, path):
        # Windows-1252 may be another code page, which would garble a title or a file's name.
        if "\ufffd" in value or (encoding == "cp1252" and not value.isascii()):
            raise InputError(f"{path}: {key} is not UTF-8 text; save the file as UTF-8")
    for override in overrides:
        _apply(job, override)
    for key, value in _strings(job, path):
        _check_string(key, value, path, text)
    return job


def validate(schema: type[Schema], job: Mapping[str, Any], path: Path) -> Schema:
    """Return the job as an instance of `schema`, or raise one error that lists all problems."""
    try:
        return schema.model_validate(job)
    except ValidationError as error:
        problems = error.errors()
    # A misspelt key is also a missing one, so it is the cause to name.
    unknown = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    meant = {_nearest_key(schema, _key_of(problem)) for problem in unknown}
    others = [
        problem
        for problem in problems
        if problem not in unknown
        and not (problem["type"] == "missing" and _key_of(problem) in meant)
    ]
    raise _all_of([f"{path}: {_explain(schema, problem)}" for problem in (*unknown, *others)])


class Problems:
    """A block that gathers the errors of independent checks, and raises them as one at its end."""

    def __init__(self) -> None:
        self._texts: list[str] = []

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._texts and (error is None or isinstance(error, InputError)):
            raise _all_of([*self._texts, *([str(error)] if error else [])]) from None

    def add(self, text: str) -> None:
        """Record a problem, to be raised when the block ends."""
        self._texts.append(text)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Record an InputError of the inner block, and go on."""
        try:
            yield
        except InputError as error:
            self.add(str(error))


def _all_of(texts: Sequence[str]) -> InputError:
    lines = dict.fromkeys(line for text in texts for line in text.split(_FURTHER))
    return InputError(_FURTHER.join(lines))


def choose(name: object, choices: Iterable[str]) -> str:
    """Return the choice that `name` spells in any letter case, or suggest the nearest."""
    valid = list(choices)
    spelt = str(name).strip().lower()
    if spelt not in valid:
        near = get_close_matches(spelt, valid, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(valid)}"
        raise InputError(f"{name!r} is not known; {hint}")
    return spelt


def _parse_toml(text: str) -> dict[str, Any]:
    # The parser's cost is quadratic in the parts of a dotted key, and it recurses on brackets.
    keys = (line.partition("#")[0].partition("=")[0] for line in text.split("\n"))
    if any(key.count(".") > 1000 for key in keys):
        raise InputError(_TOO_DEEP)
    parts = _STRING_OR_COMMENT.split(text)
    parts[::2] = (as_typed(part).translate(_CURLY_QUOTES) for part in parts[::2])
    try:
        return tomllib.loads("".join(parts))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        place = re.search(r"line (\d+), column \d+\)$", str(error))
        lines = text.split("\n")
        number = int(place[1]) if place else len(lines)
        odd = re.search(r"[^\t -~]", _STRING_OR_COMMENT.sub("", lines[number - 1]))
        cause = f"; line {number} has {character_name(odd[0])}" if odd else ""
        raise InputError(f"{error}{cause}") from None


def _apply(job: dict[str, Any], override: str) -> None:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not (key and equals):
        raise InputError(f"--set {override}: write it as KEY=VALUE, such as triplets.step=0.1")
    *sections, name = as_typed(key).split(".")
    for section in sections:
        job = job.setdefault(section, {})
        if not isinstance(job, dict):
            raise InputError(f"--set {override}: {section} is a value, and has no keys")
    try:
        job[name] = _parse_toml(f"value = {text}")["value"]
    except InputError:
        job[name] = _bare_value(text)


def _bare_value(text: str) -> object:
    """Return a list, number or string from a value whose quotes the shell has removed."""
    if text.startswith("[") and text.endswith("]"):
        return [item.strip() for item in text[1:-1].split(",")]
    try:
        return float(text)
    except ValueError:
        return text


def _strings(value: object, path: Path, *where: str) -> Iterator[tuple[str, str]]:
    """Yield every string of a job, after its dotted key."""
    if len(where) > limits.JOB_NESTING:
        raise InputError(f"{path}: {_TOO_DEEP}")
    if isinstance(value, str):
        yield ".".join(where), value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _strings(item, path, *where, str(key))


def _check_string(key: str, value: str, path: Path, text: str) -> None:
    """Refuse a character that passes for another or for none, but in free text or a real name."""
    if printable(value) != value or "\0" in value:
        raise InputError(f"{path}: {key} is not UTF-8 text")
    odd = [character for character in value.strip() if as_typed(character) != character]
    files = (path.parent / os.path.expanduser(name) for name in (value, value.split(":")[0]))  # noqa: PTH111
    if odd and key not in ("title", "output") and not any(map(os.path.exists, files)):
        line = text.count("\n", 0, text.find(value)) + 1
        place = f", in line {line}" if value in text else ""
        raise InputError(f"{path}: {key} has {character_name(odd[0])}{place}; type it anew")


def _key_of(problem: Mapping[str, Any]) -> str:
    return ".".join(part for part in problem["loc"] if isinstance(part, str))


def _explain(schema: type[Keys], problem: Mapping[str, Any]) -> str:
    key = _key_of(problem)
    match problem["type"]:
        case "extra_forbidden":
            return f"unknown key {key!r}; the nearest valid one is {_nearest_key(schema, key)!r}"
        case "missing":
            return f"the key {key!r} is missing"
        case "model_type":
            return f"{key} must be a section, written [{key}]"
        case "value_error":
            cause = str(problem["ctx"]["error"])
            return f"{key}: {cause}" if key else cause
    return f"{key} = {problem['input']!r}: {problem['msg'].replace('Input', 'it')}"


def _nearest_key(schema: type[Keys], key: str) -> str:
    """Return the valid key that is spelt most alike, or the same name in its proper section."""
    keys = _all_keys(schema)
    section, _, name = key.lower().rpartition(".")
    siblings = {k.rpartition(".")[2]: k for k in keys if k.rpartition(".")[0] == section}
    everywhere = {k.rpartition(".")[2]: k for k in reversed(keys)} | siblings
    if name in everywhere:
        return everywhere[name]
    if near := get_close_matches(name, everywhere, 1):
        return everywhere[near[0]]
    return siblings[get_close_matches(name, siblings, 1, cutoff=0)[0]]


def _all_keys(schema: type[Keys]) -> list[str]:
    keys = []
    for name, field in schema.model_fields.items():
        keys.append(name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Keys):
                keys += [f"{name}.{inner}" for inner in _all_keys(kind)]
    return keys
