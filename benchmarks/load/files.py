"""`analyze` beside wfdb, in CPU time with start-up."""

import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.analyze import write_file
from models.datasets import DS1, data_root
from tests.support.monitor import ERGOBEAT

_XQRS = """
import sys, wfdb, wfdb.processing
for name in sys.argv[1:]:
    record = wfdb.rdrecord(name, channels=[0])
    wfdb.processing.xqrs_detect(record.p_signal[:, 0], record.fs, verbose=False)
"""


def _cpu_s(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return round(sum(after[:2]) - sum(before[:2]), 2)


def _in_turns(*commands: list[object]) -> list[float]:
    """Each one's median of three, since the first may compile and the machine's speed drifts."""
    rounds = [[_cpu_s(*command) for command in commands] for _ in range(3)]
    return [median(times_s) for times_s in zip(*rounds, strict=True)]


def measure_files() -> dict[str, float]:
    """xqrs finds beats on one lead. `analyze` also labels them and raises every alarm, on both."""
    records = [data_root() / f"mitdb/{number}" for number in DS1[:10]]
    with TemporaryDirectory() as folder:
        analyze = [*ERGOBEAT, "analyze", "--jobs", "1", "--out", folder]
        short = write_file(Path(folder), "short", "wfdb", 30)
        on_short = _in_turns([*analyze, short], [sys.executable, "-c", "import wfdb.processing"])
        on_ten = _in_turns([*analyze, *records], [sys.executable, "-c", _XQRS, *records])
    return {
        "analyze_30_s_cpu_s": on_short[0],
        "import_wfdb_processing_cpu_s": on_short[1],
        "analyze_ten_records_cpu_s": on_ten[0],
        "xqrs_ten_records_cpu_s": on_ten[1],
    }
