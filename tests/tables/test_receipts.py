"""Every row and column of a stack sheet is used, shown to be harmless, or asked about."""

import pytest

import tolcli
from tests.tables.stack_sheets import ASKED, FLOAT, PLAIN, SEVERAL, SQUEEZE


def worst_cases(path, **answers):
    """By the receipt, which must say what the file does."""
    made = tolcli.import_sheet(path, **answers)
    return [pytest.approx(each.worst_case, abs=1e-9) for each in made.receipt.stacks]


@pytest.mark.parametrize("name", PLAIN)
def test_a_common_form_is_read_with_no_question(name, saved):
    text, expected = PLAIN[name]
    assert worst_cases(saved(text)) == [expected]


@pytest.mark.parametrize("name", ASKED)
def test_what_could_change_the_sum_is_asked(name, saved):
    text, says, answers, expected = ASKED[name]
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.import_sheet(saved(text))
    assert worst_cases(saved(text), **answers) == [expected]


@pytest.mark.parametrize("name", SEVERAL)
def test_several_stacks_are_never_added(name, saved):
    path = saved(SEVERAL[name])
    with pytest.raises(tolcli.InputError, match=r"2 stacks.*--stack"):
        tolcli.import_sheet(path)
    assert worst_cases(path, stack="all") == [FLOAT, SQUEEZE]
    assert worst_cases(path, stack="2") == [SQUEEZE]
