"""One run of `ergobeat evaluate`: suite after suite, with progress, printing and saving as it goes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from models.errors import InputError
from monitor.evaluation.output import print_summary, print_table, write_json
from monitor.evaluation.runs import short_name
from monitor.evaluation.suite import Options, Outcome


def _check_writable(json_path: Path | None, plot_dir: Path | None) -> None:
    """Finding this out after the analysis would waste it."""
    try:
        if plot_dir is not None:
            plot_dir.mkdir(parents=True, exist_ok=True)
        if json_path is not None:
            json_path.parent.mkdir(parents=True, exist_ok=True)
            json_path.open("a").close()
    except OSError as error:
        raise InputError(
            f"cannot write to {error.filename} ({error.strerror}): choose another path"
        ) from None


def _run_with_progress(name: str, suite: Callable[[Options], Outcome], options: Options) -> Outcome:
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(name, total=None)

        def show(done: int, total: int) -> None:
            progress.update(task, completed=done, total=total)
            if not console.is_terminal and done and 10 * done // total > 10 * (done - 1) // total:
                console.print(f"{name}: {done}/{total}", markup=False)

        own = replace(options, on_progress=show, used=set())
        outcome = suite(own)
        return replace(outcome, records=sorted(map(short_name, own.used)))


def run_session(
    suites: Mapping[str, Callable[[Options], Outcome]], options: Options, json_path: Path | None
) -> tuple[dict[str, Outcome], list[str]]:
    """The outcomes, and the suites that could not run. Of several, one that lacks its data is skipped."""
    _check_writable(json_path, options.plot_dir)
    console = Console(highlight=False)
    outcomes: dict[str, Outcome] = {}
    skipped = []
    for name, suite in suites.items():
        try:
            outcomes[name] = _run_with_progress(name, suite, options)
        except InputError as error:
            if len(suites) == 1:
                raise
            outcomes[name] = Outcome(figures=[], warnings=[f"Not run: {error}"])
            skipped.append(name)
        for table in outcomes[name].tables:
            print_table(console, table)
        if json_path is not None:
            write_json(json_path, outcomes, options)
    print_summary(console, outcomes)
    if options.max_records is not None:
        console.print(f"At most {options.max_records} of each set's records were scored: a quick look only.")
    return outcomes, skipped
