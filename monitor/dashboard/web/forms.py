"""What the pages that change the lab's records share."""

from pathlib import Path
from typing import Any

import msgspec
from tornado.web import RequestHandler

from models.errors import InputError
from monitor.dashboard.web.pages import TEMPLATES


class FormHandler(RequestHandler):
    """An `InputError`, or input that does not fit its type, is answered with its message."""

    def initialize(self, data_dir: Path) -> None:
        self._data_dir = data_dir

    def show(self, template: str, **values: object) -> None:
        self.write(TEMPLATES.get_template(template).render(**values))

    def form(self, names: tuple[str, ...]) -> dict[str, str]:
        return {name: text for name in names if (text := self.get_body_argument(name, ""))}

    def log_exception(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if not isinstance(error, InputError | msgspec.DecodeError):
            super().log_exception(kind, error, traceback)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs.get("exc_info", (None, None))[1]
        if not isinstance(error, InputError | msgspec.DecodeError):
            super().write_error(status_code, **kwargs)
            return
        self.set_status(400)
        message = str(error)[:1].upper() + str(error)[1:]
        if self.request.path.endswith(".json"):
            self.write({"error": message})
        else:
            self.show("message.html", heading="This cannot be done", message=message)

    def answer(self, content: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(msgspec.json.encode(content))
