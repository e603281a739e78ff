"""The results of outside programs, each fitted to the table of its runs."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import PureWindowsPath

from tolcli.engine.surrogate.model import Surrogate
from tolcli.errors import InputError, quoted
from tolcli.model.formula.nodes import Node, variable
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.building.outside_units import Dimensions, about_sizes
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.tables.runs.reading import read_runs


def build_surrogates(
    spec: StackSpec,
    scope: Scope,
    dimensions: Dimensions,
    as_written: Callable[[], Dimensions],
    gaps: Collection[str],
    folder: str,
) -> tuple[dict[str, Surrogate], list[str]]:
    """With warnings."""
    found: dict[str, Surrogate] = {}
    warnings: list[str] = []
    barred = dict.fromkeys(gaps, "a gap") | dict.fromkeys(spec.outside, "an outside result")
    barred |= dict.fromkeys(spec.operating, "an operating name")
    named = [heading for name, each in spec.outside.items() for heading in (name, *each.inputs)]
    for name, each in spec.outside.items():
        arguments = _arguments(name, each.inputs, scope, dimensions, barred)
        if PureWindowsPath(each.runs).anchor or not each.runs.strip("-"):
            scope.complain(
                ("outside", name, "runs"), f"give a path from this file's folder, such as {name}.csv"
            )
        elif arguments:
            path = os.path.normpath(os.path.join(folder, each.runs.replace("\\", "/")))
            try:
                runs = read_runs(path, each.inputs, name, spec.units, named)
            except InputError as error:
                scope.problems += error.problems
                continue
            nodes = dict(zip(each.inputs, arguments, strict=True))
            question, of_sizes = about_sizes(path, runs, nodes, spec.units, dimensions, as_written)
            warnings += [*runs.warnings, *of_sizes]
            found[name] = Surrogate(
                name,
                tuple(each.inputs),
                arguments,
                path,
                runs.inputs,
                runs.results,
                runs.failed,
                runs.waiting,
                runs.rows,
                {heading: column.unit for heading, column in runs.columns.items() if column.unit},
                question,
            )
            warnings += found[name].warnings
            if count := runs.failed.shape[1]:
                warnings.append(f"{path}: {count} of the runs gave no result, and are not in the fit")
            count = runs.waiting.shape[1]
            if count and len(runs.results):
                warnings.append(
                    f"{path}: {count} rows have no {name} yet; write 'failed' in any that gave none"
                )
    scope.put({name: each.node for name, each in found.items()}, found)
    scope.put(None, spec.outside.keys() - found.keys())
    return found, list(dict.fromkeys(warnings))


def _arguments(
    name: str, inputs: list[str], scope: Scope, dimensions: Collection[str], barred: Mapping[str, str]
) -> tuple[Node, ...] | None:
    path, nodes = ("outside", name, "inputs"), []
    if odd := [each for each in (name, *inputs) if not re.match(r"\w", each) or each.lower() == "error"]:
        scope.complain(path, f"{quoted(odd[0])} cannot head a column of the table; rename it")
        return None
    if len(set(inputs)) < len(inputs):
        scope.complain(path, "name each input once")
        return None
    for index, each in enumerate(inputs):
        # A deviation component of a feature is a dimension that formulas do not name.
        is_deviation_component = each in dimensions and not scope.knows(each)
        node = variable(each) if is_deviation_component else scope.named((*path, index), each)
        if node is None:
            continue
        if held := sorted(node.names & barred.keys()):
            message = f"an input cannot depend on {quoted(held[0])}, which is {barred[held[0]]}; list sizes"
            scope.complain((*path, index), message)
        else:
            nodes.append(node)
    if len(nodes) < len(inputs):
        return None
    if all(each.is_constant for each in nodes):
        scope.complain(path, "none of these varies; add a dimension, or make the result a parameter")
        return None
    return tuple(nodes)
