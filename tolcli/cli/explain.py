"""tol explain"""

from dataclasses import replace
from typing import Annotated

import typer

from tolcli.cli import options
from tolcli.cli.output import PROGRESS, finish


@options.sharing(without=("max_ppm", "method", "precision", "samples"))
def command(
    shared: options.Shared,
    stack: Annotated[
        str, typer.Argument(metavar="FILE", help="A stack file, a STEP model, or - for standard input.")
    ],
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FILE.svg", help="Draw the parts to this file.")
    ] = None,
) -> None:
    """How tol read the file: sizes, joints, callouts and formulas; or a model's parts.

    \b
    Example:
      tol explain stacks/sensor-mast.yaml -o mast.svg
    """
    from tolcli.cad import is_model, require_the_extra

    if is_model(stack):
        require_the_extra()
        from tolcli.studies.explain_model import explain_model

        if output or shared != options.Shared(as_json=shared.as_json):
            raise options.bad("FILE", "of a model it takes no flag but --json; for a picture, run tol view")
        finish("explain", "cad_model", explain_model(stack, PROGRESS.show), shared.as_json)
    from tolcli.studies.explain import explain

    if output is not None and not options.file_to_write(output).lower().endswith(".svg"):
        raise options.bad("-o", "the picture is SVG; name a file that ends in .svg")
    result = explain(
        shared.load(stack, needs_requirement=False), picture=output is not None, **shared.keywords
    )
    if output and result.picture:
        from tolcli.files.atomic import write_atomically
        from tolcli.render.html.views import svg

        write_atomically(output, svg(result.picture).encode())
    finish("explain", "explanation", replace(result, written=output), shared.as_json)
