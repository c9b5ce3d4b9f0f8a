"""A test's report and exports, made when they are asked for."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, Final, TypeAlias
from urllib.parse import quote

from tornado.iostream import StreamClosedError
from tornado.web import RequestHandler

from models.errors import InputError
from monitor.dashboard.web import files
from monitor.dashboard.web.pages import TEMPLATES

FindTest: TypeAlias = Callable[[RequestHandler], Path]
"""The events file of the test that a request means. It may block, and raises `InputError`."""

_CHUNK_BYTES: Final = 1 << 18

_log = logging.getLogger(__name__)


class _Download(RequestHandler):
    def initialize(self, find: FindTest, one_at_a_time: asyncio.Lock) -> None:
        self._find = find
        self._one_at_a_time = one_at_a_time

    async def get(self, name: str) -> None:
        try:
            events_path = await asyncio.to_thread(self._find, self)
            await asyncio.to_thread(files.wait_for_recorder, events_path)
            with TemporaryFile() as file:
                async with self._one_at_a_time:
                    download = await asyncio.to_thread(files.write_download, events_path, name, file)
                is_shown = name == "report" and not self.get_query_argument("save", "")
                await self._send(file, download, "inline" if is_shown else "attachment")
        except InputError as error:
            explain(self, 404, str(error))
        except OSError as error:
            _log.warning("A download cannot be made: %s", error)
            explain(self, 500, f"The download cannot be made: {error.strerror}. Check the disk.")

    async def _send(self, file: IO[bytes], download: files.Download, disposition: str) -> None:
        file_name = quote(download.file_name, safe="")
        self.set_header("Content-Type", download.media_type)
        self.set_header("Content-Disposition", f"{disposition}; filename*=UTF-8''{file_name}")
        self.set_header("Content-Length", file.tell())
        file.seek(0)
        with suppress(StreamClosedError):
            while chunk := file.read(_CHUNK_BYTES):
                self.write(chunk)
                await self.flush()


def explain(handler: RequestHandler, status: int, message: str) -> None:
    handler.clear()
    handler.set_status(status)
    handler.write(TEMPLATES.get_template("message.html").render(message=message))


def download_route(names: Iterable[str], find: FindTest, one_at_a_time: asyncio.Lock) -> tuple[Any, ...]:
    return f"/download/({'|'.join(names)})", _Download, {"find": find, "one_at_a_time": one_at_a_time}
