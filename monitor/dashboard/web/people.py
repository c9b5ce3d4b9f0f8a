"""The people whom the lab knows: listing, entering and deleting them."""

import asyncio
from pathlib import Path
from typing import Any, Final

import msgspec

from monitor.dashboard.web.forms import FormHandler
from monitor.people import find_person, list_people, list_visits, save_person
from monitor.people.erasing import begin_erasure, wait_until_erased
from stream.settings import Person

_DELETION_PATIENCE_S: Final = 20


class _Entry(msgspec.Struct):
    person: Person
    known_as: str | None = None


class _PeopleJson(FormHandler):
    async def get(self) -> None:
        people = await asyncio.to_thread(list_people, self._data_dir)
        self.answer([{"key": entry.person.key, "person": entry.person} for entry in people])

    async def post(self) -> None:
        entry = msgspec.json.decode(self.request.body, type=_Entry)
        self.answer(
            await asyncio.to_thread(save_person, self._data_dir, entry.person, known_as=entry.known_as)
        )


class _People(FormHandler):
    async def get(self) -> None:
        search = self.get_query_argument("search", "")
        people = await asyncio.to_thread(list_people, self._data_dir)
        found = [
            each for each in people if search.casefold() in f"{each.person.name} {each.person.id}".casefold()
        ]
        self.show("people.html", people=found, search=search)


class _Deletion(FormHandler):
    async def get(self) -> None:
        person = await asyncio.to_thread(find_person, self._data_dir, self.get_query_argument("person"))
        visits = await asyncio.to_thread(list_visits, self._data_dir, person.key)
        self.show("deletion.html", person=person, visits=visits)

    async def post(self) -> None:
        person = await asyncio.to_thread(find_person, self._data_dir, self.get_query_argument("person"))
        await asyncio.to_thread(begin_erasure, self._data_dir, person)
        if await wait_until_erased(self._data_dir, person.key, _DELETION_PATIENCE_S):
            self.show("message.html", heading="Deleted", message="The person and all their data are gone.")
        else:
            message = "Redis or the analysis does not answer. The rest is deleted as soon as both are back."
            self.show("message.html", heading="Deleted in part", message=message)


def people_routes(data_dir: Path) -> list[Any]:
    handlers = {
        "/people": _People,
        r"/people\.json": _PeopleJson,
        "/people/delete": _Deletion,
    }
    return [(route, handler, {"data_dir": data_dir}) for route, handler in handlers.items()]
