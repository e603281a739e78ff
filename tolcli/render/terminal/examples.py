"""The list of `examples`."""

from tolcli.render.terminal.page import Page
from tolcli.stackfile.starters import Examples


def show(result: Examples, page: Page) -> None:
    page.facts(result.titles.items())
