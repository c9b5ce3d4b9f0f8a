"""The lab's own protocols, for the settings form."""

import asyncio
from pathlib import Path
from typing import Any

import msgspec

from monitor.dashboard.web.forms import FormHandler
from monitor.people.protocols import LabProtocol, list_protocols, save_protocol


class _ProtocolsJson(FormHandler):
    async def get(self) -> None:
        self.answer(await asyncio.to_thread(list_protocols, self._data_dir))

    async def post(self) -> None:
        protocol = msgspec.json.decode(self.request.body, type=LabProtocol)
        await asyncio.to_thread(save_protocol, self._data_dir, protocol)
        await self.get()


def protocol_routes(data_dir: Path) -> list[Any]:
    return [(r"/protocols\.json", _ProtocolsJson, {"data_dir": data_dir})]
