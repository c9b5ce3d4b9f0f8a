"""Puts the reader, the Bokeh application and the plain pages on one port."""

import asyncio
import gc
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Final

from bokeh.document import Document
from bokeh.server.server import BaseServer
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from monitor.access import Access, AccessConfig, url_for_display
from monitor.dashboard.reader.hub import Hub
from monitor.dashboard.session.tab import Tab
from monitor.dashboard.web.guard import GuardedApplication
from monitor.dashboard.web.mending import mending_routes
from monitor.dashboard.web.pages import ASSET_ROUTE, TEMPLATES
from monitor.dashboard.web.past_tests import past_test_routes
from monitor.dashboard.web.people import people_routes
from monitor.dashboard.web.protocols import protocol_routes
from monitor.people.erasing import keep_finishing_erasures
from stream.store import Store
from stream.tasks import run_tasks

_MAX_REQUEST_BYTES: Final = 256 * 1024
# A page whose session has gone gets a new one as its socket opens, so sessions need not linger.
_UNUSED_SESSION_MS: Final = 5000
_PING_EVERY_S: Final = 30


async def run_dashboard(
    *,
    redis_url: str,
    host: str = "127.0.0.1",
    port: int,
    data_dir: Path,
    access: Access | None = None,
    routes: Sequence[tuple[Any, ...]] = (),
    broker_url: str = "",
    on_ready: Callable[[], None] | None = None,
) -> None:
    """Serve until cancelled. Raises `OSError` if the port is taken.

    `routes` are further Tornado routes. All but /healthz are behind `access`.
    """
    access = access or Access(AccessConfig(host=host))
    async with Store(redis_url) as store:
        hub = Hub(store)

        def open_tab(document: Document) -> None:
            document.title = "Ergobeat"
            document.template = TEMPLATES.get_template("station.html")
            document.template_variables["broker_url"] = broker_url and url_for_display(broker_url)
            # The page watches its own connection, and never gives up on it.
            document.config.update(
                reconnect_session=False, notify_connection_status=False, notifications=None
            )
            Tab(document, hub)

        application = GuardedApplication(
            open_tab,
            access=access,
            extra_patterns=[
                *routes,
                ASSET_ROUTE,
                *past_test_routes(data_dir),
                *people_routes(data_dir),
                *mending_routes(data_dir),
                *protocol_routes(data_dir),
            ],
            use_index=False,
            ico_path="none",
            check_unused_sessions_milliseconds=_UNUSED_SESSION_MS,
            unused_session_lifetime_milliseconds=_UNUSED_SESSION_MS,
            websocket_max_message_size_bytes=_MAX_REQUEST_BYTES,
            # Tornado's ping, unlike Bokeh's, drops a tablet that left without closing its socket.
            keep_alive_milliseconds=0,
            websocket_ping_interval=_PING_EVERY_S,
        )
        http = HTTPServer(application, ssl_options=access.tls, max_body_size=_MAX_REQUEST_BYTES)
        http.listen(port, host)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
        # Bokeh collects all garbage for each closed tab. This keeps that from stalling the open ones.
        gc.freeze()
        try:
            if on_ready:
                on_ready()
            jobs = (hub.run(), keep_finishing_erasures(data_dir, store))
            await run_tasks([asyncio.create_task(job) for job in jobs])
        finally:
            server.stop()
