"""Results as the tables of docs/running/performance.md."""

from collections.abc import Iterable
from typing import Any

_LEVEL_HEADS = (
    *("Cores", "CPU, ms a sensor-second", "MB a sensor", "Frames lost", "Overloaded", "Mean batch"),
    *("To Redis, p50 / p99 ms", "To the webhook, p50 / p99 ms", "Load average"),
)
_BASELINES = {
    "floor": "An aiomqtt client that only receives",
    "sleepecg": "The same with sleepecg",
    "neurokit2": "The same with NeuroKit2",
}


def _table(heads: tuple[str, ...], rows: Iterable[Iterable[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|---" * len(heads) + "|", *lines[1:]])


def _level_row(level: dict[str, Any]) -> list[object]:
    cells = [level["sensors"], level["pipeline_cores"], level["cpu_ms_per_sensor_second"]["pipeline"]]
    cells += [
        level[key] for key in ("pipeline_mb_per_sensor", "frames_lost", "overloaded_sensors", "mean_batch")
    ]
    cells += [f"{level[key]['p50']} / {level[key]['p99']}" for key in ("to_redis_ms", "to_webhook_ms")]
    return [*cells, level["load_average"]]


def _files_rows(cpu_s: dict[str, float]) -> list[list[object]]:
    short_s, import_s = cpu_s["analyze_30_s_cpu_s"], cpu_s["import_wfdb_processing_cpu_s"]
    ten_s, xqrs_s = cpu_s["analyze_ten_records_cpu_s"], cpu_s["xqrs_ten_records_cpu_s"]
    return [
        [
            "A file of 30 s",
            short_s,
            f"`import wfdb.processing`: {import_s}",
            f"{short_s / import_s:.2f} times as long",
        ],
        ["Ten MIT-BIH records", ten_s, f"xqrs: {xqrs_s}", f"{xqrs_s / ten_s:.2f} times as fast"],
    ]


def as_table(part: str, result: Any) -> str | None:
    match part:
        case "levels" | "twelve":
            head = "Sensors" if part == "levels" else "Twelve-lead sensors"
            return _table((head, *_LEVEL_HEADS), map(_level_row, result))
        case "baselines":
            rows = (
                [_BASELINES[name], each["sensors"], each["cpu_ms_per_sensor_second"]]
                for name, each in result.items()
            )
            return _table(("Baseline", "Sensors", "CPU, ms a sensor-second"), rows)
        case "files":
            return _table(
                ("`analyze` on", "CPU with start-up, s", "Beside it, s", "Ratio"), _files_rows(result)
            )
    return None
