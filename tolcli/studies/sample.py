"""An outside program run until the ppm is known."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

from tolcli import defaults
from tolcli.stackfile.stack import Stack, load
from tolcli.studies.runs.campaign import Campaign, SampledProgram
from tolcli.studies.runs.program import Program
from tolcli.studies.runs.running import Function, workers_of
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, require
from tolcli.tables.runs.columns import MAX_RUNS

_MOST_JOBS = 1000


def sample(
    stack: Stack | str,
    function: Function | str | None = None,
    *,
    executor: Executor | None = None,
    only: str | Iterable[str] | None = None,
    max_runs: int | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
    **options: Unpack[StudyKeywords],
) -> SampledProgram:
    """Run an outside program until the ppm is known. Each run is added to the stack's table of runs.

    Parameters
    ----------
    stack : Stack or str
        A stack with an `outside` section, or the path of its file.
    function : callable or str, optional
        Takes a dict of sizes, and returns a dict of results or, for a single result, a number. A text is a
        command, as for --run. Without either, rows are added to the table for you to fill in.
    executor : concurrent.futures.Executor or Dask client, optional
        What does the runs.
    only : str or iterable of str, optional
        The results that this program gives, if not all.
    max_runs : int, optional
        Stop when the table has so many runs. By default, after 200 more.
    jobs : int, optional
        How many runs at once; or, without a function, how many rows to add in a later round.
    timeout : float, optional
        The seconds after which a command's run is ended.
    scheduler : str, optional
        The address of a Dask scheduler to do the runs.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``. Here `precision` is 0.05 by
        default.

    Returns
    -------
    SampledProgram
        With the shared attributes, and:

        stack : Stack
            With the new runs, for any other study.
        runs : int
            How many the table has.
        added, failed : int
            How many this call added, and how many of those gave no result.
        waiting : int
            The rows that have no result yet.
        is_settled : bool
            Whether no more runs are needed.

    Raises
    ------
    InputError
        If an option is not valid, the stack has nothing to sample, or a table cannot be read or written. A
        run that fails raises nothing: it is recorded in the table.

    Examples
    --------
    >>> stack = tolcli.loads('''
    ... dimensions: {span: 100 ±3}
    ... outside: {sag: {inputs: [span], runs: sag.csv}}
    ... requirements: {low: {expr: sag, max: 1.06}}
    ... ''')
    >>> result = tolcli.sample(stack, lambda sizes: {"sag": (sizes["span"] / 100) ** 2})
    >>> result.is_settled, round(result.ppm, -2)
    (True, 1600.0)
    """
    setup = StudySetup.of(options)
    precision = setup.settings.precision or defaults.SAMPLE_PRECISION
    require(max_runs is None or 1 <= max_runs <= MAX_RUNS, "--max-runs", f"give 1 to {MAX_RUNS}")
    require(jobs is None or 1 <= jobs <= _MOST_JOBS, "--jobs", f"give 1 to {_MOST_JOBS}")
    require(timeout is None or 0 < timeout < 1e9, "--timeout", "give a number of seconds above 0")
    require(
        timeout is None or isinstance(function, str), "--timeout", "only a command can be stopped; add --run"
    )
    require(scheduler is None or function is not None, "--scheduler", "there is nothing to run; add --run")
    if isinstance(function, str):
        function = Program.of(function, timeout, is_local=scheduler is None and executor is None)
    setup = replace(setup, settings=replace(setup.settings, precision=precision))
    stack = stack.with_set({}) if isinstance(stack, Stack) else load(stack)  # with its tables as they are now
    campaign = Campaign(stack, [only] if isinstance(only, str) else list(only or ()), setup, max_runs)
    if function is None:
        return campaign.by_hand(jobs)
    with workers_of(executor, scheduler, jobs, setup.settings.progress) as workers:
        return campaign.by_program(function, workers)
