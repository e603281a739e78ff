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
    """`function` takes a dict of sizes and gives a dict of results; a text is a command, as for --run.

    Without one, rows are added to be filled in by hand. `executor` may also be a Dask client.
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
