"""From the top of the checkout: python -m benchmarks.load [PART...]

It needs Mosquitto, Redis and the `peers` extra.
Parts: levels, twelve, baselines and files (the default, about 9 minutes), and cluster, startup and soak.
Each replaces its own share of results.json.
"""

import argparse
import json
import os
import platform
from pathlib import Path
from typing import Any

from benchmarks.load.baselines import measure_baselines
from benchmarks.load.cluster import measure_cluster
from benchmarks.load.files import measure_files
from benchmarks.load.level import deciding_frames, measure_level
from benchmarks.load.plot import plot_results
from benchmarks.load.soak import measure_soak
from benchmarks.load.startup import measure_startup
from benchmarks.load.tables import as_table
from benchmarks.load.traffic import PEOPLE, WARM_UP_S, Schedule, make_frames
from models.registry import load_model
from stream.frames.frame import Frame

FORMAT_VERSION = 1


def make_people(options: argparse.Namespace, **form: int) -> list[list[Frame]]:
    return [make_frames(person, WARM_UP_S + options.seconds, **form) for person in range(PEOPLE)]


def measure_levels(counts: str, options: argparse.Namespace, **form: int) -> list[dict[str, Any]]:
    model, levels, people = load_model(device="cpu"), [], make_people(options, **form)
    deciders = [deciding_frames(frames, model) for frames in people]
    for count in map(int, counts.split(",")):
        schedule = Schedule(count, WARM_UP_S + options.seconds, options.binary)
        levels.append(level := measure_level(schedule, people, deciders) | {"binary": options.binary})
        print(json.dumps(level), flush=True)
        if level["frames_lost"] or level["overloaded_sensors"]:
            break
    return levels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["levels", "twelve", "baselines", "files"])
    parser.add_argument("--sensors", default="20,200,400,600,700", help="It stops at the first that breaks.")
    parser.add_argument("--twelve", default="100,150", help="The same, for twelve leads at 500 Hz.")
    parser.add_argument("--seconds", type=float, default=15, help="Measured at each level, after a warm-up.")
    parser.add_argument("--binary", action="store_true", help="Send compact frames, not JSON.")
    parser.add_argument("--hours", type=int, default=24, help="Of ECG in the soak.")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    options = parser.parse_args()

    parts = {
        "levels": lambda: measure_levels(options.sensors, options),
        "twelve": lambda: measure_levels(options.twelve, options, lead_count=12, fs=500),
        "baselines": lambda: measure_baselines(make_people(options)),
        "files": measure_files,
        "cluster": measure_cluster,
        "startup": measure_startup,
        "soak": lambda: measure_soak(options.hours),
    }
    if not set(options.parts) <= set(parts) or options.seconds < 10:
        parser.error(f"the parts are {', '.join(parts)}, and --seconds is at least 10")
    options.out.mkdir(parents=True, exist_ok=True)
    path = options.out / "results.json"
    results = json.loads(path.read_text()) if path.exists() else {}
    results |= {"v": FORMAT_VERSION, "machine": f"{platform.machine()}, {os.cpu_count()} cores"}
    for name in options.parts:
        results[name] = parts[name]()
        results.setdefault("load_average_after", {})[name] = round(os.getloadavg()[0], 1)
        path.write_text(json.dumps(results, indent=1) + "\n")
        if name not in ("levels", "twelve"):
            print(json.dumps({name: results[name]}), flush=True)
    for table in filter(None, (as_table(name, results[name]) for name in options.parts)):
        print(f"\n{table}")
    if "levels" in results:
        plot_results(results, options.out / "results.png")


main()
