"""For how much of real running the detrended DFA α1 is given."""

from typing import Final

import numpy as np

from models.corpus.running import HELD_OUT_RUNS
from monitor.evaluation.ec57 import percent
from monitor.evaluation.runs import Job, Run, analyse
from monitor.evaluation.suite import Figure, Options, Outcome, Table
from stream.exercise.alpha1.meter import WINDOW_S

_RUNNING_FROM_BPM: Final = 120
_CAVEAT: Final = "The timing and correction of beats were designed with three of these five runs in view."


def run(options: Options) -> Outcome:
    records = options.pick(HELD_OUT_RUNS)
    counts = dict(zip(records, map(_count_seconds, analyse(map(Job, records), options)), strict=True))
    counts["total"] = np.sum(list(counts.values()), axis=0).tolist()
    rows = [
        {
            "record": name,
            "judged s": judged,
            "given %": percent(given, judged),
            "sure s": sure,
            "given when sure %": percent(given_when_sure, sure),
        }
        for name, (judged, given, sure, given_when_sure) in counts.items()
    ]
    judged, given, sure, given_when_sure = counts["total"]
    return Outcome(
        figures=[
            Figure(
                name="α1 given, running with sure beats",
                value=percent(given_when_sure, sure),
                unit="%",
                at_least=90,
            ),
            Figure(name="α1 given, all running that is judged", value=percent(given, judged), unit="%"),
        ],
        tables=[Table(title=f"Seconds at {_RUNNING_FROM_BPM} bpm or more", rows=rows)],
        warnings=[_CAVEAT],
    )


def _count_seconds(run: Run) -> list[int]:
    """Beats are sure when the whole window before was judged and had a heart rate."""
    is_seen = np.array([each.judged and each.hr is not None for each in run.vitals])
    is_given = np.array(
        [bool(each.exercise and each.exercise.dfa_alpha1_detrended is not None) for each in run.vitals]
    )
    is_running = is_seen & np.array([(each.hr or 0) >= _RUNNING_FROM_BPM for each in run.vitals])
    is_sure = is_running & (np.convolve(is_seen, np.ones(WINDOW_S))[: len(is_seen)] == WINDOW_S)
    return [int(each.sum()) for each in (is_running, is_running & is_given, is_sure, is_sure & is_given)]
