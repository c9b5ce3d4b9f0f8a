"""The review page by itself, on this machine only. It needs no broker and no store."""

import asyncio
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Final
from urllib.parse import urlencode

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import RedirectHandler, RequestHandler

from models.errors import InputError
from monitor.access import Access
from monitor.dashboard.web.downloads import download_route
from monitor.dashboard.web.guard import Guard
from monitor.dashboard.web.pages import ASSET_ROUTE, TEMPLATES
from monitor.report.files import EXPORT_NAMES
from monitor.results.stored import stem_of
from monitor.review.routes import keep_desks, review_routes
from monitor.service.ports import PORT_REMEDY, port_failure

_MAX_REQUEST_BYTES: Final = 256 * 1024


class _List(RequestHandler):
    def initialize(self, links: dict[str, str]) -> None:
        self._links = links

    def get(self) -> None:
        self.write(TEMPLATES.get_template("reviewable.html").render(links=self._links))


async def serve_review(events_paths: Sequence[Path], *, port: int, on_ready: Callable[[str], None]) -> None:
    """Until cancelled. `on_ready` is given the address."""
    by_name: dict[str, Path] = {}
    for path in events_paths:
        by_name[str(path) if stem_of(path) in by_name else stem_of(path)] = path

    def locate(name: str) -> Path:
        if name not in by_name:
            raise InputError("there is no such test here. Choose one from the list of tests.")
        return by_name[name]

    open_desk = keep_desks(locate)
    if len(by_name) == 1:
        # What cannot be read is said here, and not on a page.
        open_desk(*by_name)
    links = {name: f"/review?{urlencode({'recording': name})}" for name in by_name}
    home = next(iter(links.values())) if len(links) == 1 else "/tests"
    routes: list[Any] = [
        ("/", RedirectHandler, {"url": home, "permanent": False}),
        ("/tests", _List, {"links": links}),
        download_route(
            EXPORT_NAMES, lambda handler: locate(handler.get_query_argument("recording", "")), asyncio.Lock()
        ),
        ASSET_ROUTE,
        *review_routes(open_desk),
    ]
    application, access = Guard(routes), Access()
    application.guard(access)
    try:
        sockets = bind_sockets(port, access.host)
    except OSError as error:
        raise port_failure(access.host, port, error, PORT_REMEDY) from None
    server = HTTPServer(application, max_body_size=_MAX_REQUEST_BYTES)
    server.add_sockets(sockets)
    try:
        on_ready(f"http://{access.host}:{sockets[0].getsockname()[1]}/")
        await asyncio.Event().wait()
    finally:
        server.stop()
