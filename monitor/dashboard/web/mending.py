"""A past test: whose it is, and its measurements."""

import asyncio
from pathlib import Path
from typing import Any, Final
from urllib.parse import urlencode

import msgspec

from monitor.dashboard.web.forms import FormHandler
from monitor.people import find_person, list_people, move_test, save_person
from monitor.people.amending import add_measurement, correct_measurement, list_measurements
from monitor.people.filing import find_visit, require_changeable
from simulators.times import parse_time
from stream.events import Readings
from stream.settings import Person

_PERSON_FIELDS: Final = ("name", "id", "birth_date", "age_years", "sex")


class _Test(FormHandler):
    async def get(self) -> None:
        recording = self.get_query_argument("recording")
        self.show(
            "test.html",
            no_values=Readings(),
            info=(await asyncio.to_thread(find_visit, self._data_dir, recording)).main,
            people=await asyncio.to_thread(list_people, self._data_dir),
            measurements=await asyncio.to_thread(list_measurements, self._data_dir, recording),
        )

    async def post(self) -> None:
        recording = self.get_query_argument("recording")
        await asyncio.to_thread(self._mend, recording)
        self.redirect(f"/tests/mend?{urlencode({'recording': recording})}", status=303)

    def _mend(self, recording: str) -> None:
        values = msgspec.convert(self.form(Readings.__struct_fields__), Readings, strict=False)
        if measurement_id := self.get_body_argument("measurement", ""):
            correct_measurement(self._data_dir, recording, measurement_id, values)
        elif time := self.get_body_argument("at", ""):
            add_measurement(self._data_dir, recording, parse_time(time), values)
        elif key := self.get_body_argument("person", ""):
            move_test(self._data_dir, recording, find_person(self._data_dir, key))
        else:
            require_changeable(self._data_dir, find_visit(self._data_dir, recording).recordings)
            person = msgspec.convert(self.form(_PERSON_FIELDS), Person, strict=False)
            move_test(self._data_dir, recording, save_person(self._data_dir, person))


def mending_routes(data_dir: Path) -> list[Any]:
    return [("/tests/mend", _Test, {"data_dir": data_dir})]
