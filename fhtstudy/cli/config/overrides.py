"""Overrides as people type them, put into the form in which Hydra reads them as they were meant."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import OverrideParseException

from fhtstudy.cli.config.expansion import DEEPEST, TOO_DEEP, bracket_depth
from fhtstudy.model.errors import InputError

GROUPS = ("layout", "method", "experiment", "cluster")
# Their values are names or paths, also where they look like numbers.
_TEXT_KEYS = {
    *GROUPS,
    *("name", "path", "dir", "subdir", "output_subdir", "submitit_folder"),
    *("queue", "partition", "qos", "account", "walltime", "interface", "host", "address"),
}
_TOKEN = re.compile(
    r"""(?P<quoted>\s*([\w-]+\s*:\s*)?('(\\.|[^'\\])*'|"(\\.|[^"\\])*")\s*(?=[],})]|$))
    |(?P<call>\s*\w+\s*\()
    |(?P<mark>[][{}(),])
    |(?P<word>(\$\{[^}]+\}|\\.|[^][{}(),])+)""",
    re.VERBOSE | re.DOTALL,
)
_LEGAL_WORD = re.compile(r"(\$\{[^}]+\}|\\.|[\w \t/\\+.$%*@?|:-])*", re.ASCII)
_NOT_TEXT = re.compile(r"[+-]?([\d._]+(e[+-]?[\d_]+)?|inf|nan)|true|false", re.IGNORECASE)
# Numbers to YAML, and text to Hydra.
_YAML_NUMBER = re.compile(r"[+-]?(0x[0-9a-fA-F]+|0b[01]+|\.inf)")
_ESCAPE = re.compile(r"\\([][\\(){}:=, \t])")


def key_of(override: str) -> str:
    return override.split("=")[0].strip().lstrip("+~")


def leaves(key: str, value: Any) -> dict[str, Any]:
    """What `key=value` sets, by key: a mapping sets each of its entries."""
    if not isinstance(value, dict):
        return {key: value}
    entries = {k: v for name in value for k, v in leaves(f"{key}.{name}", value[name]).items()}
    # An empty one replaces nothing that lies under its key.
    return entries or {f"{key}.": value}


@lru_cache(1024)
def settings_of(override: str) -> list[dict[str, Any]]:
    """The leaves of each of its values. A group's choice is apart from the options in the group."""
    (line,) = OverridesParser.create().parse_overrides([override])
    key = line.get_key_element()
    values: list[Any] = list(line.sweep_iterator()) if line.is_choice_sweep() else [line.value()]
    if all(isinstance(value, dict) for value in values):
        return [leaves(line.key_or_group, value) for value in values]
    return [{f"{key}=" if key_of(key) in GROUPS else key.lstrip("+"): value} for value in values]


def keys_of(*overrides: str) -> list[str]:
    return list({key: None for one in overrides for values in settings_of(one) for key in values})


def is_among(key: str, sections: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def sets(override: str, key: str) -> bool:
    """With every one of its values."""
    return all(is_among(key, settings) for settings in settings_of(override))


def replacements(overrides: list[str]) -> Iterator[str]:
    """A warning for each override that a later one undoes."""
    for earlier, later in combinations(dict.fromkeys(overrides), 2):
        if undone := [key.strip("=") for key in keys_of(earlier) if sets(later, key)]:
            yield f"{earlier} and {later} both set {undone[0]}: only the last one counts"


def holds_text(key: str) -> bool:
    return key.split("@")[0].split(".")[-1] in _TEXT_KEYS


def as_meant(override: str) -> str:
    """With quotes around the words that Hydra would refuse, or would take for numbers."""
    left, equals, value = override.partition("=")
    left = re.sub(r"\[(\d+)\]", r".\1", left)
    key = key_of(left)
    if bracket_depth(value) + key.count(".") > DEEPEST:
        raise InputError(f"{override[:40]}... is not allowed: {TOO_DEEP}.")
    if re.search("[\ud800-\udfff]", override):
        raise InputError(f"{override!a} is not in the terminal's encoding: type it in UTF-8.")
    if not value:
        return left + equals
    if not key.isascii():
        raise InputError(
            f"{override} is not allowed: a key on the command line must be ASCII. Set it in the "
            "YAML file, or give that entry an ASCII label and a `name`."
        )
    if key in GROUPS and value == "null":
        return f"{left}=[]"
    quoted = f"{left}={_quote_words(key, value)}"
    if key not in GROUPS and holds_text(key) and value[0] not in "'\"" and not _parses(quoted):
        # Such as `targets (1).csv`.
        return f"{left}={_quoted(value)}"
    return quoted


def _quote_words(key: str, value: str) -> str:
    pieces = []
    # What each open bracket is, and the key that its words belong to.
    enclosing = [("", key)]
    for token in _TOKEN.finditer(value):
        piece, (bracket, owner) = token[0], enclosing[-1]
        if token["call"]:
            # The arguments of range() and its like are numbers.
            enclosing.append(("(", owner if piece.strip(" (") == "choice" else ""))
        elif piece in ("[", "{", "("):
            enclosing.append((piece, owner))
        elif piece in ("]", "}", ")"):
            enclosing = enclosing[:-1] or enclosing
        elif token["word"] and bracket == "{":
            owner, colon, word = piece.partition(":")
            enclosing[-1] = bracket, owner.strip()
            piece = owner + colon + _quote_word(word, holds_text(owner.strip()), key)
        elif token["word"] and owner:
            piece = _quote_word(piece, holds_text(owner), key)
        pieces.append(piece)
    return "".join(pieces)


def _quote_word(word: str, is_text: bool, key: str) -> str:
    bare = word.strip()
    if _YAML_NUMBER.fullmatch(bare) and not is_text and not key.startswith("hydra"):
        return bare.replace(".", "") if "." in bare else str(int(bare, 0))
    legal = _LEGAL_WORD.fullmatch(bare) or bare.startswith(("'", '"'))
    if legal and not (is_text and _NOT_TEXT.fullmatch(bare)):
        return word
    return _quoted(_ESCAPE.sub(r"\1", bare))


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except OverrideParseException:
        return False
    return True
