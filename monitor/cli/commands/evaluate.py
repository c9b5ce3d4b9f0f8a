"""`ergobeat evaluate`"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def evaluate(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE|RECORD]...",
            help="Suites (see --list), WFDB records or folders, ds1 or ds2. Default: the usual suites.",
        ),
    ] = None,
    model: Annotated[str, typer.Option(help="A model's name, or a weights file.")] = "default",
    device: Annotated[str, typer.Option(help="auto, cpu, cuda or mps.")] = "auto",
    jobs: Annotated[int, typer.Option(min=1, help="Records to analyse side by side.")] = 1,
    json_path: Annotated[Path | None, typer.Option("--json", help="Write all results to this file.")] = None,
    plot_dir: Annotated[
        Path | None, typer.Option(help="Write plots, as of the worst stretches, here.")
    ] = None,
    max_records: Annotated[int | None, typer.Option(min=1, help="Only the first few of each set.")] = None,
    leads: Annotated[str | None, typer.Option(help="Of named records: which leads, such as 0,1.")] = None,
    annotator: Annotated[str, typer.Option(help="Of named records: the reference's extension.")] = "atr",
    skip: Annotated[float, typer.Option(min=0, help="Of named records: seconds left out at first.")] = 300,
    check: Annotated[bool, typer.Option("--check", help="Fail unless every target is met.")] = False,
    list_suites: Annotated[bool, typer.Option("--list", help="Print the suites and stop.")] = False,
) -> None:
    """Score the live analysis on annotated recordings, by the rules of ANSI/AAMI EC57."""
    from models.errors import InputError
    from monitor.cli.file_options import read_options
    from monitor.evaluation import catalogue
    from monitor.evaluation.runs import model_for
    from monitor.evaluation.session import run_session
    from monitor.evaluation.suite import Options, Outcome

    known = catalogue.suite_names()
    if list_suites:
        for name in known:
            print(f"{name:<{max(map(len, known)) + 2}}{catalogue.describe_suite(name)}")
        return

    suites: dict[str, Callable[[Options], Outcome]] = {
        name: partial(catalogue.run_suite, name)
        for name in targets or filter(catalogue.runs_by_default, known)
        if name in known
    }
    named = [target for target in targets or () if target not in known]
    if named:
        records = [record for target in named for record in catalogue.find_records(target, annotator)]
        picked = read_options(leads, None, None).leads or None
        suites["records"] = partial(
            catalogue.score_records, records, leads=picked, annotator=annotator, skip_s=skip
        )
    elif (leads, annotator, skip) != (None, "atr", 300):
        raise InputError("a suite fixes its own leads and rules: name records or a folder, such as mitdb/")

    model_for(model, device)  # A wrong name should fail once, not in every suite.
    options = Options(model=model, device=device, jobs=jobs, plot_dir=plot_dir, max_records=max_records)
    outcomes, skipped = run_session(suites, options, json_path)
    missed = any(figure.meets_target is False for outcome in outcomes.values() for figure in outcome.figures)
    if len(skipped) == len(suites) or (check and (missed or skipped)):
        raise typer.Exit(1)
