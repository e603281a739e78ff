"""Batches of runs, each picked from all before it, until the ppm is known well enough."""

import math
from dataclasses import dataclass, field, replace

from tolcli import defaults
from tolcli.engine.evaluation import Evaluation, evaluate
from tolcli.engine.events import Event
from tolcli.engine.probability import Answer, Failure, Probability
from tolcli.engine.surrogate.caveats import flat_on_a_limit
from tolcli.engine.surrogate.model import Surrogate, surrogates_in
from tolcli.errors import listing, quoted, suggest
from tolcli.model.assumptions import assume
from tolcli.stackfile.stack import Stack
from tolcli.studies.runs.planning import Planner, Sizes, events_to_settle
from tolcli.studies.runs.repeating import why_changed
from tolcli.studies.runs.running import Function, Workers, run_all
from tolcli.studies.runs.saving import Tables
from tolcli.studies.shared.setup import StudySetup, require
from tolcli.studies.shared.verdict import Outcome, WithProbability
from tolcli.tables.runs.columns import MAX_RUNS
from tolcli.tables.runs.writing import Run

_BROKEN = 3  # failures, with no success, after which the program is taken not to work at all
_MANY_FAILED = 16  # and as many as worked: more runs will not tell what the program cannot
_BY_HAND = 8


@dataclass(frozen=True, kw_only=True)
class SampledProgram(WithProbability, Outcome):
    """Its `stack` has the tables as they are now."""

    setup: StudySetup
    runs: int  # in the table, with failed ones
    added: int  # by this call: runs, or rows to be filled in
    failed: int  # of those
    waiting: int
    is_settled: bool
    tables: tuple[str, ...] = field(repr=False)


def _chosen(stack: Stack, only: list[str]) -> list[str]:
    if not stack.outside:
        example = "outside: {sag: {inputs: [span, height], runs: sag.csv}}"
        raise stack.error(("outside",), f"there is nothing to sample; add a result, as in '{example}'")
    for name in only:
        require(
            name in stack.outside, "--for", f"unknown result {quoted(name)}; {suggest(name, stack.outside)}"
        )
    demands = stack.assembly.demands
    used = {each.name for each in surrogates_in(m.formula for m in demands.all_margins).values()}
    if not (names := [name for name in dict.fromkeys(only or stack.outside) if name in used]):
        raise stack.error(
            ("outside",), f"no requirement uses {listing(only or stack.outside)}; add one that does"
        )
    return names


class Campaign:
    def __init__(self, stack: Stack, only: list[str], setup: StudySetup, max_runs: int | None) -> None:
        self._stack, self._names, self._setup = stack, _chosen(stack, only), setup
        self._precision = setup.settings.wanted_precision
        self._planner = Planner(stack, self._surrogates, setup)
        self._most = max_runs or min(self._planner.rows + defaults.MAX_NEW_RUNS, MAX_RUNS)
        self._made: list[Run] = []
        self._tables = Tables(stack, self._names)
        self._width = 1
        self._evaluation: Evaluation | None = None
        self._rows, self._so_far = self._planner.rows, ""

    @property
    def _surrogates(self) -> list[Surrogate]:
        return [self._stack.outside[name] for name in self._names]

    def by_hand(self, count: int | None) -> SampledProgram:
        self._gather()
        if fault := self._fault():
            return self._refusal(fault)
        planner = self._planner
        is_settled = False
        points = []
        if not any(each.waiting.size for each in self._surrogates):
            points = planner.first()
            if not points:
                is_settled = self._is_settled()
                wanted = count or max(_BY_HAND, planner.rows // 3, planner.fewest_runs - planner.rows)
                points = [] if is_settled else self._most_informative(wanted)
            points = points[: max(self._most - planner.rows, 0)]
        if points:
            self._tables.add_rows([Run(each) for each in points])
            self._reload()
        result = self._result(is_settled, None)
        if result.waiting:
            # Nothing is claimed yet, so there are no caveats.
            return replace(result, added=len(points), checks=(), method_caveats=(), notes=())
        return result

    def by_program(self, function: Function, workers: Workers) -> SampledProgram:
        self._tables.add_rows([])  # one that cannot be written is found before the first run, and not after
        self._gather()
        if fault := self._fault() or self._why_changed(function, workers):
            return self._refusal(fault)
        self._width = width = workers.width
        self._report()
        waiting = self._planner.waiting()
        retried: list[Sizes] = []
        was_settled = True  # a table that needs nothing gets nothing
        while not (stopped := self._why_stop()):
            planner = self._planner
            allowed = max(self._most - planner.rows, 0)
            points, waiting = waiting or planner.first(), []
            if not points:
                is_settled = self._is_settled()
                # A settled answer must survive one more round of runs, unless none are allowed.
                if is_settled and (was_settled or planner.rows >= self._most):
                    return self._result(True, None)
                was_settled = is_settled
                count = width * math.ceil(max(planner.rows / (20 if is_settled else 10), 2) / width)
                points = planner.retries(retried) or self._most_informative(count)
            else:
                points, was_settled = planner.retries(retried) + points, False
            if not (points and allowed):
                break
            run_all(function, workers, points[:allowed], self._names, self._keep)
            self._tables.gather()
            self._reload()
            if fault := self._fault():
                return self._refusal(fault)
        return self._result(False, stopped)

    def _why_changed(self, function: Function, workers: Workers) -> str | None:
        def run(sizes: Sizes) -> Run:
            made: list[Run] = []

            def keep(runs: list[Run]) -> bool:
                made.extend(runs)
                return True

            self._setup.settings.progress("sampling: repeating a run of the table")
            run_all(function, workers, [sizes], self._names, keep)
            return made[0]

        return why_changed(self._surrogates, self._planner, self._stack.assembly.unit, run)

    def _fault(self) -> str | None:
        """What more runs would not mend."""
        if fault := next((each.fault for each in self._surrogates if each.fault), None):
            return fault
        if self._planner.is_enough_to_stop and any(each.is_mostly_flat for each in self._surrogates):
            found = (flat_on_a_limit(event.errors) for event, _ in self._events() if event.errors)
            return next(filter(None, found), None)
        return None

    def _events(self) -> list[tuple[Event, bool]]:
        evaluation = self._evaluated()
        return events_to_settle(evaluation, self._names, self._precision) if evaluation else []

    def _is_settled(self) -> bool:
        events = self._events()
        return bool(events) and all(is_known for _, is_known in events) and self._planner.is_enough_to_stop

    def _evaluated(self) -> Evaluation | None:
        """None while any result lacks the runs for a fit."""
        assembly, setup = self._stack.assembly, self._setup
        formulas = [each.formula for each in assembly.demands.all_margins]
        if self._evaluation is None and all(each.is_ready for each in surrogates_in(formulas).values()):
            quiet = replace(setup.settings, progress=lambda _: None, memo={})
            self._evaluation = evaluate(assembly, assume(assembly, setup.model, setup.eta), quiet, False)
            self._so_far = _in_brief(self._evaluation.system.probability)
            self._report()
        return self._evaluation

    def _most_informative(self, count: int) -> list[Sizes]:
        events = self._events()
        events = [(event, is_known) for event, is_known in events if not is_known] or events
        share = math.ceil(count / max(len(events), 1))
        return [
            sizes
            for event, is_known in events
            for sizes in self._planner.most_informative(event, share, is_known)
        ]

    def _keep(self, runs: list[Run]) -> bool:
        """Saves finished runs, and says whether to go on."""
        try:
            self._tables.save(runs)
        except (KeyboardInterrupt, SystemExit):
            self._tables.save(runs)  # a run twice does no harm
            raise
        self._made += runs
        self._report()
        return not self._why_stop()

    def _report(self) -> None:
        failed = sum(bool(each.error) for each in self._made)
        counts = f"{self._rows + len(self._made)} runs"
        if failed:
            counts += f", {failed} failed"
        self._setup.settings.progress(f"sampling: {counts}{self._so_far}")

    def _why_stop(self) -> str | None:
        errors = [each.error for each in self._made if each.error]
        worked = len(self._made) - len(errors)
        is_new = not any(len(each.results) for each in self._surrogates)
        # Failures tend to come back first, so the runs that are still going count as good.
        going = self._width - 1
        if len(errors) < going + (_BROKEN if is_new and not worked else max(_MANY_FAILED, worked)):
            return None
        last = next(each for each in reversed(self._made) if each.error)
        may_be_another_program = last.omits_a_result and len(self._names) > 1
        mend = "name the results that it gives with --for" if may_be_another_program else "mend it"
        return (
            f"sampling stopped, since {len(errors)} of {len(self._made)} runs of the program failed "
            f"(the last: {last.error}); {mend}, and run 'tol sample' again"
        )

    def _gather(self) -> None:
        if self._tables.gather():
            self._reload()
            self._rows = self._planner.rows

    def _reload(self) -> None:
        with self._tables.held():
            self._stack, self._evaluation = self._stack.with_set({}), None
        self._planner = Planner(self._stack, self._surrogates, self._setup)

    def _refusal(self, why: str) -> SampledProgram:
        """No figure, since the table does not stand for the program."""
        return replace(
            self._result(False, None),
            probability=Failure("stand-in", why),
            checks=(),
            notes=(),
            method_caveats=(why,),
        )

    def _result(self, is_settled: bool, stopped: str | None) -> SampledProgram:
        evaluation, rows = self._evaluated(), self._planner.rows
        caveats = [stopped] if stopped else []
        notes = []
        if evaluation:
            answer, notes = evaluation.system.probability, list(evaluation.notes)
            caveats += evaluation.caveats
        else:
            lacking = listing(name for name, each in self._stack.outside.items() if not each.is_ready)
            answer = Failure(
                "stand-in", f"there are too few runs of {lacking} for any ppm; run 'tol sample' again"
            )
            if not stopped:
                caveats.append(answer.caveat)
        if not is_settled and rows >= self._most:
            notes.append(f"the table has {rows} runs, and --max-runs allows no more; raise it to go on")
        return SampledProgram(
            stack=self._stack,
            setup=self._setup,
            probability=answer,
            checks=evaluation.ppm_checks if evaluation else (),
            notes=tuple(notes),
            method_caveats=tuple(caveats),
            runs=rows,
            added=len(self._made),
            failed=sum(bool(each.error) for each in self._made),
            waiting=max(each.waiting.shape[1] for each in self._surrogates),
            is_settled=is_settled,
            tables=self._tables.paths,
        )


def _in_brief(answer: Answer) -> str:
    if not isinstance(answer, Probability):
        return ""
    if answer.ci is None:
        return f"; perhaps {answer.ppm:.2g} ppm"
    return f"; {answer.ppm:.3g} ppm, between {answer.ci[0]:.3g} and {answer.ci[1]:.3g}"
