"""The list of recordings, and the ways to their downloads and reviews."""

import asyncio
from functools import partial
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote

from tornado.web import RequestHandler

from models.errors import InputError
from monitor.dashboard.web import files
from monitor.dashboard.web.downloads import FindTest, download_route, explain
from monitor.dashboard.web.pages import TEMPLATES
from monitor.review.routes import keep_desks, review_routes

_PAGE_SIZE: Final = 100


class _List(RequestHandler):
    def initialize(self, data_dir: Path, one_at_a_time: asyncio.Lock) -> None:
        self._data_dir = data_dir
        self._one_at_a_time = one_at_a_time

    async def get(self) -> None:
        search = self.get_query_argument("search", "")
        person = self.get_query_argument("person", "")
        page_text = self.get_query_argument("page", "1")
        page = max(int(page_text), 1) if page_text.isdecimal() and len(page_text) < 9 else 1
        async with self._one_at_a_time:
            found = await asyncio.to_thread(files.search_visits, self._data_dir, search, person or None)
        self.write(
            TEMPLATES.get_template("past_tests.html").render(
                person=person,
                visits=found[(page - 1) * _PAGE_SIZE : page * _PAGE_SIZE],
                search=search,
                page=page,
                has_older=len(found) > page * _PAGE_SIZE,
            )
        )


class _ReviewOfSensor(RequestHandler):
    def initialize(self, find: FindTest) -> None:
        self._find = find

    async def get(self) -> None:
        try:
            events_path = await asyncio.to_thread(self._find, self)
        except InputError as error:
            explain(self, 404, str(error))
        else:
            self.redirect(f"/review?recording={quote(events_path.parent.name, safe='')}")


def past_test_routes(data_dir: Path) -> list[Any]:
    def find(handler: RequestHandler) -> Path:
        sensor = handler.get_query_argument("sensor", None, strip=False)
        return files.find_events(data_dir, handler.get_query_argument("recording", ""), sensor)

    # Threads share the interpreter with the live traces, so only one works on files.
    one_at_a_time = asyncio.Lock()
    return [
        ("/tests", _List, {"data_dir": data_dir, "one_at_a_time": one_at_a_time}),
        download_route([*files.EXPORT_LABELS, *files.TABLE_LABELS, files.ARCHIVE], find, one_at_a_time),
        ("/review/latest", _ReviewOfSensor, {"find": find}),
        *review_routes(keep_desks(partial(files.find_events, data_dir))),
    ]
