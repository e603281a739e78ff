"""tol sensitivity"""

from tolcli.cli import options
from tolcli.cli.output import finish


@options.sharing()
def command(
    shared: options.Shared,
    stack: options.StackFile,
) -> None:
    """Which tolerance is to blame, and what changing it would do.

    \b
    Example:
      tol sensitivity stacks/wiper.yaml --model worst-batch
    """
    from tolcli.studies.sensitivity import sensitivity

    finish("sensitivity", "sensitivity", sensitivity(shared.load(stack), **shared.keywords), shared.as_json)
