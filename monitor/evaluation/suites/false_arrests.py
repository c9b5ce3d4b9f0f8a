"""False vf, asystole and no_heartbeat alarms on MIT-BIH DS2, sddb and stdb."""

from collections.abc import Sequence
from typing import Any

from models.datasets import Reference, list_records
from monitor.evaluation.catalogue import annotated_among
from monitor.evaluation.record_sets import DS2_RECORDS
from monitor.evaluation.references import read_truth
from monitor.evaluation.runs import Job, analyse
from monitor.evaluation.suite import Figure, Options, Outcome, Table
from stream.alarms.limits import ASYSTOLE_S
from stream.events import Alarm

# Reference marks and detected peaks differ by up to this much at each end of an interval.
_TOLERANCE_S = 0.15


def run(options: Options) -> Outcome:
    sets = (DS2_RECORDS, annotated_among(list_records("sddb"), "sddb", "atr"), list_records("stdb"))
    rows = judge_alarms([record for names in sets for record in options.pick(names)], options)
    false_count = sum(not row["true"] for row in rows)
    return Outcome(
        figures=[
            Figure(name="False vf or asystole, DS2, sddb and stdb", value=false_count, unit="", at_most=0)
        ],
        tables=[Table(title="Every vf, asystole and no_heartbeat alarm", rows=rows)] if rows else [],
    )


def judge_alarms(records: Sequence[str], options: Options) -> list[dict[str, Any]]:
    """What begins after a record's labels have stopped is left out, unless it is known to be true VF."""
    rows = []
    for record, run in zip(records, analyse(map(Job, records), options), strict=True):
        truth = read_truth(record)
        for alarm in run.alarms:
            if alarm.state == "raised" and alarm.kind in ("vf", "asystole", "no_heartbeat"):
                true = is_true(alarm, truth.reference)
                if alarm.onset <= truth.labelled_until_s or (true and alarm.kind == "vf"):
                    rows.append(
                        {
                            "record": record,
                            "kind": alarm.kind,
                            "t": alarm.t,
                            "true": true,
                            "reason": alarm.reason,
                        }
                    )
    return rows


def is_true(alarm: Alarm, reference: Reference) -> bool:
    """A vf must meet an annotated episode. An asystole needs 4 s without an annotated beat."""
    if alarm.kind == "vf":
        return any(span.start_s <= alarm.t and span.stop_s >= alarm.onset for span in reference.vf)
    beats_s = reference.beats_s
    return not (
        (beats_s > alarm.onset + _TOLERANCE_S) & (beats_s < alarm.onset + ASYSTOLE_S - _TOLERANCE_S)
    ).any()
