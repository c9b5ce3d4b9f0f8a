"""`ergobeat train`"""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

_PAPERS = "For the papers' methods"


@app.command()
def train(
    model: Annotated[
        str, typer.Option(help="A beat classifier (see `ergobeat models`), or qrs, rhythm, vf or af.")
    ] = "default",
    out: Annotated[
        Path | None, typer.Option(help="The weights file to write. Default: runs/MODEL.safetensors.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed draws the same training data.")] = 0,
    minutes: Annotated[float | None, typer.Option(help="A time budget for the training steps.")] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Steps, in place of the recipe's own number.")
    ] = None,
    device: Annotated[str, typer.Option(help="auto, cpu, cuda or mps.")] = "auto",
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from the last checkpoint.")] = False,
    split: Annotated[
        str,
        typer.Option(help="patient; validation, to hold some patients out; or paper, a paper's own split."),
    ] = "patient",
    ablation: Annotated[
        str | None, typer.Option(help="One of the paper's ablations.", rich_help_panel=_PAPERS)
    ] = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="The paper's size and schedule: for a GPU.", rich_help_panel=_PAPERS),
    ] = False,
) -> None:
    """Train a model on the recordings in ERGOBEAT_DATA."""
    from models.registry import train_model

    out = out or Path("runs") / f"{model}.safetensors"
    train_model(
        model,
        out,
        seed=seed,
        minutes=minutes,
        steps=steps,
        device=device,
        resume=resume,
        split=split,
        ablation=ablation,
        full=full,
    )
    print(f"Wrote {out}")
