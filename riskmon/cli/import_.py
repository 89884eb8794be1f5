import sys
from pathlib import Path
from typing import Annotated

import typer

Force = Annotated[bool, typer.Option("--force", help="Overwrite the output file if it exists.")]


def import_(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A worksheet, a Galileo file, or the files or folder of an Open-PSA model.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL.yaml", help="By default, standard output.")
    ] = None,
    force: Force = False,
) -> None:
    """Turn an FMEA worksheet or another tool's fault tree into a YAML model."""
    from riskmon.formats.loading import format_of, read_document
    from riskmon.formats.saving import check_target, save
    from riskmon.formats.yaml_writer import write_yaml
    from riskmon.model.tree import Tree
    from riskmon.model.validation import build_model

    if output is not None:
        if output.suffix and format_of(output) != "YAML":
            raise typer.BadParameter(
                "import writes YAML; `riskmon export` writes other formats", param_hint="-o"
            )
        check_target(output, files, force)
    document = read_document(*files)
    model = build_model(document)
    heading = f"Imported from {', '.join(file.name for file in files)}."
    content = write_yaml(document.data, [heading, *document.notices]).encode()
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        save(output, content, force)
    counts = (
        f"{len(model.modes)} modes ({len(Tree(model).monitored)} monitored), {len(model.actions)} actions"
    )
    for line in (*document.notices, f"{output or model.name}: {counts}"):
        print(line, file=sys.stdout if output else sys.stderr)
