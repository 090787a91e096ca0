"""Overrides as people type them, put into the form in which Hydra reads them as they were meant."""

import re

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
_ESCAPE = re.compile(r"\\([][\\(){}:=, \t])")


def key_of(override: str) -> str:
    return override.split("=")[0].strip().lstrip("+~")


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
            piece = owner + colon + _quote_word(word, holds_text(owner.strip()))
        elif token["word"] and owner:
            piece = _quote_word(piece, holds_text(owner))
        pieces.append(piece)
    return "".join(pieces)


def _quote_word(word: str, is_text: bool) -> str:
    bare = word.strip()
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
