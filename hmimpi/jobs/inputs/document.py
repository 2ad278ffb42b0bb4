"""Reading a TOML input as people save it, and checking it against a schema."""

import difflib
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any

from hmimpi.common.text_files import decode, read_limited
from hmimpi.errors import InputError
from hmimpi.jobs.inputs.kinds import Kind

MAX_BYTES = 256 * 1024
#: The most dotted parts in one key. No real key has more than two, and tomllib's time grows as their square.
MAX_KEY_PARTS = 16
_STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*""")
_OTHER_COMMAND = {"study": "converge", "ion": "scan"}  # the tables that mark each kind of input
_SYNONYMS = dict.fromkeys("jlk", "N") | dict.fromkeys(("mj", "ml", "mn"), "M") | {"b": "field"}

Schema = Mapping[str, Mapping[str, Kind]]


@dataclass(frozen=True)
class Document:
    """A checked input. `tables` has every table of the schema, with the keys that the file sets."""

    path: Path
    text: str
    tables: dict[str, dict[str, Any]]

    def error(self, key: str, problem: str) -> InputError:
        """The error to raise for a `key`, named as table.key. `problem` is the rest of the sentence: "is missing"."""
        return InputError(f"{self.path}: {key} {problem}")


def read_document(path: Path, schema: Schema) -> Document:
    """Read an input. Raises InputError, with the file and the key, for whatever the schema does not allow."""
    data = read_limited(path, MAX_BYTES, "an input")
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path} is an HDF5 file, where a TOML input is expected")
    # Bytes of a legacy code page can only be in a comment, or in a name, whose check refuses them.
    return parse_document(path, decode(data), schema)


def parse_document(path: Path, text: str, schema: Schema) -> Document:
    """Parse the TOML `text` of an input, and check it against a schema. Raises InputError, which names `path`."""
    document = Document(path, text, {name: {} for name in schema})
    pieces = re.split("[,=\n]", _STRING_OR_COMMENT.sub("", text))
    if any(piece.count(".") >= MAX_KEY_PARTS for piece in pieces):
        raise InputError(f"{path} has a key of more than {MAX_KEY_PARTS} dotted parts, the limit for an input")
    try:
        parsed = tomllib.loads(document.text, parse_float=Decimal)
    except (ValueError, RecursionError, DecimalException) as error:
        raise InputError(f"{path} is not valid TOML: {_explain(error, document.text)}") from None
    for name, table in parsed.items():
        if name not in schema:
            raise document.error(_excerpt(name), f"is not a table of this input{_advice(name, schema, schema)}")
        if not isinstance(table, dict):
            raise document.error(name, f"must be a table, headed [{name}]")
        for key, value in table.items():
            if key not in schema[name]:
                raise document.error(f"{name}.{_excerpt(key)}", f"is not a key{_advice(key, schema[name], schema)}")
            try:
                document.tables[name][key] = schema[name][key](value)
            except ValueError as error:
                raise document.error(f"{name}.{key}", str(error)) from None
    return document


def synonym(word: str, choices: Collection[str]) -> str | None:
    """The key or flag among `choices` for which `word` is a common other name, as J_max is for N_max; else None."""
    parts = re.fullmatch(r"(-*)([a-z]+?|m_?[jln])(_?max)?", word.lower())
    if not parts or not (ours := _SYNONYMS.get(parts[2].replace("_", ""))):
        return None
    name = f"{ours}_max" if parts[3] else ours
    return next((guess for guess in (f"--{name}", name) if guess in choices), None)


def nearest(word: str, choices: Collection[str]) -> str | None:
    """The choice that `word` most likely stands for or misspells; None if none is close."""
    if match := synonym(word, choices):
        return match
    folded = {choice.lower(): choice for choice in choices}
    return next((folded[match] for match in difflib.get_close_matches(word.lower(), folded, 1)), None)


def _explain(error: Exception, text: str) -> str:
    if not isinstance(error, tomllib.TOMLDecodeError):
        return "a number is too long, or lists are nested too deeply"
    line = re.search(r"at line (\d+)", str(error))
    shown = text.split("\n")[int(line[1]) - 1] if line else text.rstrip().rpartition("\n")[2]
    return f"{error}: {_excerpt(shown.strip())}"


def _excerpt(text: str) -> str:
    return text[:80] if text.isprintable() else ascii(text[:80])


def _advice(word: str, choices: Collection[str], schema: Schema) -> str:
    if match := synonym(word, choices):
        return f"; did you mean {match}? The rotational quantum number is called N here"
    if homes := [f"[{name}]" for name, keys in schema.items() if word in keys]:
        return f"; {word} belongs under {' or '.join(homes)}"
    if word in _OTHER_COMMAND:
        return f"; [{word}] belongs in an input for `{_OTHER_COMMAND[word]}`"
    if match := nearest(word, choices):
        return f"; did you mean {match}?"
    return f"; there are {', '.join(choices)}"
