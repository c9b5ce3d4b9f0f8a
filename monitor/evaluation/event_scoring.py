"""Which alarm fits each made event, how soon it must come, and how often it does."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any, Final, NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from models.datasets import Record
from models.interface import BeatModel
from monitor.evaluation.branching import alarms_of_each
from monitor.evaluation.ec57 import percent
from monitor.evaluation.made_events import (
    ONSET_S,
    Donors,
    Stretch,
    episode_records,
    find_stretches,
    make_case,
    with_lead_in,
)
from monitor.evaluation.runs import map_items, model_for
from monitor.evaluation.suite import Figure, Options, Outcome, Table
from monitor.evaluation.suites.strap import AsStrap
from stream.alarms.policy import KINDS
from stream.events import Alarm

_CASES: Final = 25
_HIGH: Final = tuple(name for name, kind in KINDS.items() if kind.priority == "high")
_CAVEAT: Final = (
    "These are made cases: real running with another heart added. No weights were trained on their "
    "artefact, beats or episodes, but the limits were chosen with the same artefact and episodes in view."
)


class _Fit(NamedTuple):
    kinds: tuple[str, ...]
    within_s: float
    at_least: float | None = None


# The ways in which each case is played.
FORMS: Final[dict[str, Callable[[Record, Stretch], Record]]] = {
    "in running": lambda case, _: case,
    "through a strap": lambda case, _: AsStrap(1)(case),
    "late in a run": with_lead_in,
}
FITS: Final = {
    "vf": _Fit(_HIGH, 10, 90),
    "arrest": _Fit(_HIGH, 10, 90),
    "vt": _Fit(_HIGH, 10, 95),
    "torsades": _Fit(_HIGH, 10),
    "slow-vt": _Fit(("vt", "wide_qrs"), 15, 90),
    "bbb": _Fit(("vt", "wide_qrs"), 15, 90),
    "block": _Fit(("heart_block",), 15, 90),
    "wenckebach": _Fit(("heart_block",), 15),
    "dropped": _Fit(("heart_block",), 15),
    "complete-block": _Fit(("heart_block", "extreme_brady"), 15),
    "vasovagal": _Fit(("heart_block", "extreme_brady"), 20),
    "svt": _Fit(("svt", "extreme_tachy"), 15, 90),
    "af": _Fit(("af",), 20, 96),
}


@dataclass(frozen=True, slots=True)
class Trial:
    event: str
    form: str
    raised: list[Alarm]

    @property
    def delay_s(self) -> float:
        """An alarm that was raised before the onset is false, and does not count."""
        fitting = [alarm.t for alarm in self.raised if alarm.kind in FITS[self.event].kinds]
        return min((t_s - ONSET_S for t_s in fitting if t_s > ONSET_S), default=math.inf)

    @property
    def is_silent(self) -> bool:
        return all(alarm.t <= ONSET_S for alarm in self.raised)


def score_events(donors: Donors, seed: int, options: Options) -> Outcome:
    stretches = find_stretches(options.max_records or _CASES)
    options.used.update([each.record for each in stretches], donors.ventricular, donors.left_bundle)
    options.used.update(episode_records())
    work = partial(_try_stretch, options.model, options.device, donors)
    by_stretch = map_items(work, list(enumerate(stretches, seed)), options)
    return summarise([trial for trials in by_stretch for trial in trials])


def _try_stretch(model: str, device: str, donors: Donors, seeded: tuple[int, Stretch]) -> list[Trial]:
    seed, stretch = seeded
    cases = {event: make_case(stretch, event, donors, seed) for event in ("control", *FITS)}
    return [trial for form in FORMS for trial in try_cases(cases, form, stretch, model_for(model, device))]


def try_cases(cases: Mapping[str, Record], form: str, stretch: Stretch, model: BeatModel) -> list[Trial]:
    """Of one stretch, by event. What is played ends with the case, and only that part's alarms count."""
    played = [FORMS[form](case, stretch) for case in cases.values()]
    trials = []
    for (event, case), whole, alarms in zip(
        cases.items(), played, alarms_of_each(played, model), strict=True
    ):
        start_s = round(whole.samples.shape[1] / whole.fs - case.samples.shape[1] / case.fs)
        raised = [each for each in alarms if each.state == "raised" and each.t >= start_s]
        trials.append(Trial(event, form, [replace(each, t=each.t - start_s, strip=UNSET) for each in raised]))
    return trials


def summarise(trials: Sequence[Trial]) -> Outcome:
    figures, rows = [], []
    for where in FORMS:
        these = [trial for trial in trials if trial.form == where]
        for event, fit in FITS.items():
            row = _row(fit, [trial for trial in these if trial.event == event])
            rows.append({"event": event, "played": where, **row})
            name = f"Fitting alarm within {fit.within_s:g} s, {event} {where}"
            at_least = fit.at_least if where == "in running" else None
            figures.append(Figure(name=name, value=row["in time %"], unit="%", at_least=at_least))
        silent = [trial.is_silent for trial in these if trial.event != "control"]
        false = [alarm for trial in these if trial.event == "control" for alarm in trial.raised]
        figures += [
            Figure(
                name=f"Events with no alarm {where}",
                value=percent(sum(silent), len(silent)),
                unit="%",
                at_most=2,
            ),
            Figure(
                name=f"High and medium alarms on controls {where}",
                value=sum(alarm.priority in ("high", "medium") for alarm in false),
                unit="",
            ),
        ]
    return Outcome(figures=figures, tables=[Table(title="Made events", rows=rows)], warnings=[_CAVEAT])


def _row(fit: _Fit, trials: Sequence[Trial]) -> dict[str, Any]:
    return {
        "cases": len(trials),
        "in time %": percent(sum(trial.delay_s <= fit.within_s for trial in trials), len(trials)),
        "median delay s": median(trial.delay_s for trial in trials),
        "no alarm": sum(trial.is_silent for trial in trials),
    }
