"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document in place of the table.")]
Seed = Annotated[
    int | None,
    typer.Option(min=0, max=2**63 - 1, metavar="N", help="Seed for the random numbers; the result records it."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="Save to a .json, .csv, .png, .svg or .pdf file, or everything to a folder."),
]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the page, its tables and its figures.")]
