"""tol report"""

from dataclasses import replace

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
    output: options.Page = None,
) -> None:
    """Write one self-contained HTML page for a design review.

    \b
    Example:
      tol report stacks/pin.yaml -o report.html
    """
    from tolcli.files.atomic import write_atomically
    from tolcli.studies.report import report

    path = options.page_to_write(output, stack, "report")
    result = report(shared.load(stack), **shared.keywords)
    # Only now, so that bad input is not kept waiting for matplotlib.
    from tolcli.render.html.report import page

    write_atomically(path, page(result).encode())
    finish("report", "report", replace(result, written=path), shared.as_json)
