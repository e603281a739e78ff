"""The names of a stack file, and the formulas that use them."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from tolcli.errors import Problem, quoted, suggest
from tolcli.model.formula.nodes import Node, constant, substitute, variable
from tolcli.model.formula.parser import FormulaError, Measure, names_in, parse
from tolcli.notation.numbers import looks_numeric, parse_decimal
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.validation import Validated
from tolcli.stackfile.syntax.document import Document, KeyPath

_KINDS = {
    "parameters": "a parameter",
    "dimensions": "a dimension",
    "derived": "a derived value",
    "gaps": "a gap",
    "unknowns": "an unknown",
    "outside": "an outside result",
    "operating": "an operating name",
}


class AlreadyReported(Exception):
    """A formula uses a name whose own fault is on the list."""


class Scope:
    """Reads formulas, and gathers their faults in `problems`."""

    def __init__(self, document: Document, validated: Validated) -> None:
        self.problems: list[Problem] = []
        self.mentioned: set[str] = set()
        self._document = document
        self._nodes: dict[str, Node] = {}
        self._sections: dict[str, str] = {}
        self._measure: Measure | None = None
        self._angles: set[str] = set()  # the parameters that are written as angles
        self._texts: dict[str, str] = {}  # of the parameters and derived values, each after those it uses
        # With a section unreadable or misspelt, a name that looks unknown may well be in it.
        lost = [str(path[0]) for path in validated.broken if len(path) == 1]
        self._blind = any(
            key in _KINDS or (isinstance(document.data.get(key), dict) and key not in StackSpec.model_fields)
            for key in lost
        )
        spec = validated.spec
        for section in _KINDS:
            broken = sorted(
                str(path[1]) for path in validated.broken if path[0] == section and len(path) == 2
            )
            self._declare(section, [*getattr(spec, section), *broken])
        self._nodes |= {
            name: variable(name)
            for name, s in self._sections.items()
            if s in ("dimensions", "gaps", "unknowns", "outside", "operating")
        }
        self._nodes |= {
            n: variable(n) * each.count
            for n, each in spec.dimensions.items()
            if each.count and n in self._nodes
        }
        self._define("parameters", {name: each.value for name, each in spec.parameters.items()})
        self._derived = {name: each.expr for name, each in spec.derived.items()}
        self.parameters = {
            name: self._nodes[name].constant for name in spec.parameters if name in self._nodes
        }

    def define_derived(self, measure: Measure | None) -> None:
        """Once the geometry, which needs the parameters, is known."""
        self._measure = measure
        self._define("derived", self._derived)

    def with_free(self, parameters: Collection[str]) -> "Scope":
        """A copy in which these parameters are variables. Its faults are not reported."""
        free = copy.copy(self)
        free.problems, free._nodes = [], dict(self._nodes)
        for name, text in self._texts.items():
            node = variable(name) if name in parameters else free.formula((), text)
            free._nodes[name] = node or self._nodes[name]
        return free

    def knows(self, name: str) -> bool:
        return name in self._sections

    def complain(self, path: KeyPath, message: str) -> None:
        self.problems.append(self._document.problem(path, message))

    def formula(self, path: KeyPath, text: str) -> Node | None:
        try:
            return (
                constant(float(parse_decimal(text)))
                if looks_numeric(text)
                else parse(text, self._resolve, measure=self._measure)
            )
        except ValueError as error:
            self.complain(path, str(error))
        except AlreadyReported:
            pass
        return None

    def named(self, path: KeyPath, name: str) -> Node | None:
        try:
            return self._resolve(name)
        except FormulaError as error:
            self.complain(path, str(error))
        except AlreadyReported:
            pass
        return None

    def number(self, path: KeyPath, text: str) -> float | None:
        """A formula of parameters alone."""
        if (formula := self.formula(path, text)) is None:
            return None
        if moving := [name for name in sorted(formula.names) if self._sections.get(name) == "operating"]:
            self.complain(
                path,
                f"the operating name {quoted(moving[0])} may not stand here, since it has no one value; use "
                "it in an expr, a derived value, an equation or a gap's range",
            )
        elif formula.names:
            self.complain(
                path,
                f"only numbers and parameters may stand here; use {quoted(min(formula.names))} in an expr",
            )
        elif not abs(formula.constant) < 1e100:
            self.complain(path, f"{quoted(text)} is undefined or infinite; mend the formula")
        else:
            return formula.constant
        return None

    def is_angle(self, text: str) -> bool:
        """Whether a sound formula of parameters is an angle, as `2*(7 deg)` is and `50*tan(7 deg)` is not."""
        if looks_numeric(text):
            return False
        value = parse(text, self._resolve, measure=self._measure).constant

        def with_angles_doubled(name: str) -> Node:
            return self._resolve(name) * (2.0 if name in self._angles else 1.0)

        # It is an angle if doubling every angle in it doubles its value.
        doubled = parse(text, with_angles_doubled, 2.0, self._measure)
        return value != 0 and math.isclose(doubled.constant, 2 * value)

    def put(self, values: Mapping[str, Node] | None, names: Iterable[str]) -> None:
        """From here on these names stand for their values; with None, for a fault that is on the list."""
        held = frozenset(names)
        for name, node in list(self._nodes.items()):
            if values is None and node.names & held:
                del self._nodes[name]
            elif values and node.names & held:
                self._nodes[name] = substitute(node, values)

    def _declare(self, section: str, names: Iterable[str]) -> None:
        for name in names:
            if name == "pi" or not name:
                self.complain((section, name), "this name is reserved; choose another")
            elif name in self._sections:
                self.complain(
                    (section, name), f"{quoted(name)} is {_KINDS[self._sections[name]]} already; rename one"
                )
            else:
                self._sections[name] = section

    def _define(self, section: str, texts: dict[str, str]) -> None:
        uses = {name: [other for other in names_in(text) if other in texts] for name, text in texts.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            self.complain(
                (section, cycle[0]), f"is defined by itself ({' -> '.join(cycle[:12])}); break the circle"
            )
            return
        for name in order:
            if self._sections.get(name) != section:
                continue
            read = self.formula if section == "derived" else self._parameter
            node = read((section, name), texts[name])
            if node is not None:
                self._nodes[name], self._texts[name] = node, texts[name]
                if section == "parameters" and self.is_angle(texts[name]):
                    self._angles.add(name)

    def _parameter(self, path: KeyPath, text: str) -> Node | None:
        if derived := [name for name in names_in(text) if self._sections.get(name) == "derived"]:
            self.complain(path, f"a parameter cannot use {quoted(derived[0])}; move it to 'derived'")
            return None
        value = self.number(path, text)
        return None if value is None else constant(value)

    def _resolve(self, name: str) -> Node:
        self.mentioned.add(name)
        if name in self._nodes:
            return self._nodes[name]
        if name in self._sections or self._blind:
            raise AlreadyReported
        awkward = [known for known in self._sections if not known.isidentifier() and name in known]
        if awkward:
            raise FormulaError(
                f"{quoted(awkward[0])} cannot stand in a formula; use letters, digits and _ in its name"
            )
        # Looking for near spellings among thousands of names, for thousands of faults, would take minutes.
        mend = suggest(name, self._sections) if len(self.problems) < 20 else "define it"
        raise FormulaError(f"unknown name {quoted(name)}; {mend}")
