"""Every row and column of a stack sheet is used, shown to be harmless, or asked about."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tolcli
from tests.tables.stack_sheets import ASKED, FLOAT, PLAIN, SEVERAL, SQUEEZE, TABLE


def worst_cases(path, **answers):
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


def test_each_stack_becomes_a_requirement(saved):
    made = tolcli.import_sheet(saved(SEVERAL["under headings"]), stack="all")
    found = tolcli.analyze(tolcli.loads(made.text)).requirements
    assert found["End_float"].worst_case == pytest.approx(FLOAT)
    assert found["Seal"].worst_case == pytest.approx(SQUEEZE)


def test_the_unit_of_a_title_block(saved):
    assert "units: in\n" in tolcli.import_sheet(saved("All dimensions in inches\n" + TABLE)).text


def test_a_table_of_requirements_gives_the_limits(saved):
    text = tolcli.import_sheet(saved(PLAIN["a requirement in a table of its own"][0])).text
    assert text.endswith("min: 0.1\n    max: 0.9\n")


def test_the_receipt_is_printed_beside_the_file(saved, tol):
    path = str(saved(TABLE + "Total,0.5,0.18,\n"))
    done = tol(f"import {path}")
    shown = " ".join(done.err.split())
    assert "3 Shaft - 49 ±0.05" in shown
    assert (
        "Nominal 0.5 mm Worst case 0.32 to 0.68 mm Own totals They agree: nominal, worst case (row 5)."
        in shown
    )
    assert tolcli.analyze(tolcli.loads(done.out)).requirements["gap"].worst_case == pytest.approx(FLOAT)
    (stack,) = tol(f"import {path} --json").json["receipt"]["stacks"]
    assert [each["coefficient"] for each in stack["parts"]] == [1, -1, -1]
    assert stack["agreed"] == {"nominal": ["5"], "worst case": ["5"]}


NAMES = [
    "Housing",
    "Total length",
    "Shim",
    "Bearing clearance",
    "Overall height",
    "Upper cap",
    "Stack of discs",
]
FORMS = {
    "Nominal,Tol,Dir": lambda size, tol, sign: f"{size},{tol},{sign}",
    "Nominal,Total tol,Sign": lambda size, tol, sign: f"{size},{2 * tol:.3f},{sign}1",
    "Min,Max,Dir": lambda size, tol, sign: f"{size - tol:.3f},{size + tol:.3f},{sign}",
    "+,-,Tol": lambda size, tol, sign: f"{size},,{tol}" if sign == "+" else f",{size},{tol}",
    "Size,Direction": lambda size, tol, sign: f"{size} ±{tol},{sign}",
}
ROWS = st.tuples(st.sampled_from(NAMES), st.integers(100, 12_000), st.integers(5, 300), st.sampled_from("+-"))


@given(st.lists(ROWS, min_size=2, max_size=6), st.sampled_from(list(FORMS)))
def test_a_chain_is_read_whole_or_asked_about(tmp_path_factory, rows, form):
    parts = [(name, size / 100, tol / 1000, sign) for name, size, tol, sign in rows]
    path = tmp_path_factory.mktemp("chain") / "a.csv"
    path.write_text(
        f"Part,{form}\n" + "".join(f"{name},{FORMS[form](*rest)}\n" for name, *rest in parts), "utf-8"
    )
    nominal = sum(size if sign == "+" else -size for _, size, _, sign in parts)
    spread = sum(tol for _, _, tol, _ in parts)
    try:
        assert worst_cases(path) == [(nominal - spread, nominal + spread)]
    except tolcli.InputError as error:
        assert all("--" in each.message for each in error.problems)
