"""What a suite of `ergobeat evaluate` is given, and what it gives back."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    model: str = "default"
    device: str = "auto"
    jobs: int = 1
    plot_dir: Path | None = None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    max_records: int | None = None
    analysed: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)
    """What earlier suites of this run have analysed."""
    used: set[str] = field(default_factory=set, repr=False, compare=False)
    """The records that the present suite has taken."""

    def pick(self, records: Iterable[str]) -> list[str]:
        """All of `records`, or the first few for a quick look."""
        picked = list(records)[: self.max_records]
        self.used.update(picked)
        return picked


@dataclass(frozen=True, slots=True, kw_only=True)
class Figure:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def meets_target(self) -> bool | None:
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return None if self.at_most is None else bool(self.value <= self.at_most)


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    title: str
    rows: list[dict[str, Any]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    figures: list[Figure]
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    records: list[str] = field(default_factory=list)
    """Those behind the figures. The session fills them in."""
