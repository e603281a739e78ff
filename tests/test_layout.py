from tests.helpers import ROOT
from tolcli.cli.app import COMMANDS

ABOUT_A_DOZEN = 13


def test_no_folder_is_crowded():
    commands = {*COMMANDS, "import_sheet"}
    for marker in (ROOT / "tolcli").rglob("__init__.py"):
        modules = {path.stem for path in marker.parent.glob("[!_]*.py")}
        besides = commands if marker.parent.name in ("cli", "studies", "json", "terminal") else set()
        assert len(modules - besides) <= ABOUT_A_DOZEN, marker.parent


def test_only_one_module_calls_the_solvers():
    callers = [
        path.name for path in (ROOT / "tolcli").rglob("*.py") if "scipy.optimize" in path.read_text("utf-8")
    ]
    assert callers == ["optimisers.py"]
