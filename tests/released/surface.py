"""What today's tree offers to programs and files, in the form that the pins hold."""

import contextlib
import inspect
import io
import json
import shlex
import shutil
import tempfile
from pathlib import Path

import typer.main

import tolcli
from tolcli.cli import app

HERE = Path(__file__).parent
TWO_PART, THREE_PART = "format1/example-two-part.yaml", "format1/example-three-part.yaml"
LINES = [
    f"analyze {TWO_PART} --compare --details",
    "analyze format1/example-fastener-float.yaml --model shifted",
    "analyze format1/example-clutch.yaml --method monte-carlo --samples 1000 --max-ppm 1e-3",
    "analyze missing.yaml",
    f"apta {TWO_PART} --sweep X1.cp_max=2:3:2",
    f"bound {TWO_PART}",
    f"sensitivity {THREE_PART}",
    "allocate format1/example-motor.yaml --method dynamic-rss --goal 9",
    f"allocate {TWO_PART} --set defaults.cost=reciprocal --round 0.01 -o new.yaml",
    f"allocate {THREE_PART} --weights 1,10,0.002",
    f"fit {TWO_PART} tables/two-part-synthetic.csv -o new.yaml",
    f"fit {THREE_PART} tables/three-part-synthetic.csv",
    f"risk {THREE_PART} --part X2=2.6 --max-ppm 100",
    f"check {TWO_PART} format1/import-gearbox.yaml",
    "check missing.yaml",
    f"report {TWO_PART} -o page.html",
    "init new.yaml",
    "import tables/gearbox-sheet.csv",
    "examples",
    "examples pin",
    "explain format1/example-sensor-mast.yaml",
    "analyze format1/example-four-bar.yaml",
    "analyze format1/example-cover.yaml --precision 0.1",
    "analyze format1/example-sensor-mast.yaml --compare",
    "bound format1/example-sensor-mast.yaml",
    "sensitivity format1/example-sensor-mast.yaml",
    "allocate format1/example-sensor-mast.yaml --max-ppm 10",
    "analyze format1/example-latch.yaml",
    "sample format1/example-latch.yaml",
    "processes",
    "schema",
]
# These hold keys of a stack file, or its schema, which `file_keys` pins.
_OPAQUE = ("proposed", "$defs", "properties")
_SOLVED_PLAY = ("example-bolted-cover", "example-bracket", "example-cover", "example-gearbox-shaft")
_STUDY = "passed warnings doubts exit_code"
_RATED = f"{_STUDY} ppm ci method"
# As docs/json.md lists them. A number stands for the first entry of a mapping or a list.
RESULTS = {
    "load": "name path parameters warnings with_set",
    "analyze": f"{_RATED} requirements.0.ppm requirements.0.ci requirements.0.method requirements.0.nominal "
    "requirements.0.mean requirements.0.sigma requirements.0.worst_case requirements.0.rss "
    "requirements.0.mrss",
    "apta": f"{_RATED} upper_bound_ppm decision requirements.0.ppm sweep.0.value sweep.0.ppm",
    "bound": f"{_STUDY} upper_bound_ppm corner_ppm lee_woo_ppm ditlevsen_ppm requirements.0.half_width",
    "sensitivity": f"{_RATED} dimensions.0.ppm_per_width dimensions.0.ppm_per_nominal dimensions.0.index "
    "requirements.0.0.coefficient requirements.0.0.variance_share",
    "allocate": f"{_RATED} cost blocked write dimensions.0.before dimensions.0.exact dimensions.0.after",
    "fit": f"{_RATED} data_ci measured.with_set write",
    "risk": f"{_RATED} dimensions.0.accept",
    "explain": "warnings doubts exit_code joints play callouts requirements.0.formula",
    "sample": f"{_RATED} stack runs added failed waiting is_settled",
    "check": "passed exit_code files.0.path files.0.passed files.0.ppm",
    "import_sheet": "text write",
    "InputError": "problems.0.file problems.0.line problems.0.key problems.0.message",
}


def flags():
    """For each command, each spelling of a flag with its shape and default, and the arguments in order."""
    root, found = typer.main.get_command(app._application([])), {}
    for name, command in {"": root, **root.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = {
            spelling: {"takes_value": not each.is_flag, "repeats": each.multiple, "default": each.default}
            for each in command.params
            if each not in arguments
            for spelling in each.opts
        } | {f"argument {index + 1}": {"many": each.nargs < 0} for index, each in enumerate(arguments)}
    return found


def json_keys(line):
    """The exit code, and the path of every key with the kind of value that it holds."""
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(output),
    ):
        for inputs in ("format1", "tables"):
            shutil.copytree(HERE / inputs, inputs)
        code = app.run([*shlex.split(line), "--json"])
    paths = {}
    for path, kind in _paths(json.loads(output.buffer.getvalue()), ""):
        paths[path] = paths.get(path) or kind
    return {"exit": code, "keys": paths}


def _paths(value, path):
    kinds = {dict: "object", list: "list", str: "text", bool: "flag", int: "number", float: "number"}
    yield path, kinds.get(type(value))
    if isinstance(value, dict) and not path.endswith(_OPAQUE):
        # The table of processes has the same two keys in every row.
        for key, item in list(value.items())[: 1 if path == ".processes" else None]:
            yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def file_keys():
    """Each mapping of a stack file, with its keys and kinds."""
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.redirect_stdout(output):
        app.run(["schema"])
    schema, found = json.loads(output.buffer.getvalue()), {}
    for name, each in {"stack": schema, **schema["$defs"]}.items():
        properties = each.get("anyOf", [each])[-1]["properties"]
        kinds = properties.get("kind", {}).get("enum", ())
        found[name] = dict.fromkeys([*properties, *(f"kind: {kind}" for kind in kinds)])
    return found


def signatures():
    """Each public name's parameters: the position of those that have one, and any default."""
    found = {}
    for name in tolcli.__all__:
        callable_ = getattr(tolcli, name)
        parameters = () if inspect.isclass(callable_) else inspect.signature(callable_).parameters.values()
        found[name] = {
            each.name: {"position": None if each.kind is each.KEYWORD_ONLY else index}
            | ({} if each.default is each.empty else {"default": each.default})
            for index, each in enumerate(parameters)
            if each.kind is not each.VAR_KEYWORD
        }
    return found


def result_of(name):
    """One call of a public function, with every shared option that it takes."""
    stack = tolcli.load(HERE / TWO_PART, set={"defaults.cost": "reciprocal"})
    shared = {
        "model": "declared",
        "eta": 0.2,
        "method": "auto",
        "seed": 1,
        "precision": 0.1,
        "samples": 10**4,
    }
    shared["progress"] = lambda _: None
    calls = {
        "load": lambda: stack,
        "apta": lambda: tolcli.apta(stack, sweep=("X1.cp_max", [2]), **shared),
        "fit": lambda: tolcli.fit(stack, HERE / "tables/two-part-synthetic.csv", **shared),
        "risk": lambda: tolcli.risk(stack, {"X1": 6.1}, **shared),
        "explain": lambda: tolcli.explain(stack),
        "sample": lambda: tolcli.sample(tolcli.load(HERE / "format1/example-latch.yaml"), max_runs=1),
        "check": lambda: tolcli.check([HERE / TWO_PART], **shared),
        "import_sheet": lambda: tolcli.import_sheet(HERE / "tables/gearbox-sheet.csv"),
        "InputError": lambda: tolcli.InputError("a problem"),
    }
    return calls[name]() if name in calls else getattr(tolcli, name)(stack, **shared)


def answers(path):
    """What a stack file means to `analyze`: as declared, and by its limits and capabilities alone."""
    stack, found = tolcli.load(path), {}
    # These take a quarter of a minute at the default precision.
    precision = 0.1 if path.stem in _SOLVED_PLAY else None
    for model in ("declared", "capable"):
        result = tolcli.analyze(stack, model=model, precision=precision)
        found[model] = {"ci": result.ci, "passed": result.passed} | {
            f"{name}.{key}": getattr(each, key)
            for name, each in result.requirements.items()
            for key in ("nominal", "mean", "sigma", "worst_case")
        }
    return found
