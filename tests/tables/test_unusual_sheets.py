"""Synthetic sheets of one chain, in layouts and languages that invite a misreading.

A case of 40.0 to 40.4, less a ring of 19.95 to 20.05 and a gear of 19.8 to 19.9, leaves 0.05 to 0.65.
The errors of its parts do not cancel, so a limit that is taken for a nominal shows.
"""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tolcli

PLAY = (0.05, 0.65)
MIDDLES = ("40.2,0.2", "20,0.05", "19.85,0.05")
BANDS = ("40.2,0.4", "20,0.1", "19.85,0.1")
LIMITS = ("40,40.4", "19.95,20.05", "19.8,19.9")
DEVIATIONS = ("40,0.4,0", "20,0.05,-0.05", "19.9,0,-0.1")
ONE_SIDED = ("40,0.4", "20,0.05", "19.9,0.1")
CALLOUTS = ("40 +0.4/-0", "20 ±0.05", "19.9/19.8")
TWO_RINGS = ("40.2,0.2", "10,0.025", "19.85,0.05")
DIAMETER = ("40.2,0.2", "40,0.1", "19.85,0.05")
HEAD = "Part,Dir,Nominal,Tol"


def sheet(headings, *columns, signs="+--"):
    rows = zip(("Case", "Ring", "Gear"), *([signs] if signs else []), *columns, strict=True)
    return "\n".join([headings, *map(",".join, rows)]) + "\n"


def noted(note, sizes=MIDDLES):
    return sheet(f"{HEAD},Note", sizes, ("", note, ""))


def said(**roles):
    return {"columns": roles}


def worst_case(path, **answers):
    (stack,) = tolcli.import_sheet(path, **answers).receipt.stacks
    return pytest.approx(stack.worst_case)


WIDTHS = ("0.4", "0.1", "0.1")
BY_SIGN = "Case,40.4,40,,\nRing,,,20.05,19.95\nGear,,,19.9,19.8\n"
PLAIN = [
    sheet("Pièce,Sens,Cote mini,Cote maxi,IT", LIMITS, WIDTHS) + "Jeu,,0.05,0.65,0.6\n",
    sheet("Pièce,Sens,Cote inf.,Cote sup.,IT", LIMITS, WIDTHS),
    sheet("Pièce,Sens,Cote mini,IT", ("40", "19.95", "19.8"), WIDTHS),
    sheet("Teil,Richtung,Maß min.,Maß max.,Toleranz", LIMITS, WIDTHS),
    sheet("Pieza,Signo,Cota mínima,Cota máxima", LIMITS),
    sheet("零件,增减,最小极限尺寸,最大极限尺寸,公差", LIMITS, WIDTHS, signs="增减减"),
    sheet("Part,Sign,Max,Min", ("40.4,40", *LIMITS[1:])) + "Answer,+,0.65,0.05\n",
    sheet("Part,Sign,Max,Min", ("40.4,40", *LIMITS[1:])),
    f"Part,+Max,+Min,−Max,−Min\n{BY_SIGN}Total,40.4,40,39.95,39.75\n",
    f",Positive,,Negative,\nPart,Max,Min,Max,Min\n{BY_SIGN}",
    f"Part,+,,-,\n,Max,Min,Max,Min\n{BY_SIGN}",
    sheet("Loop,Way,As drawn,Comment", CALLOUTS, ("milled", "bought in", "limit dim")),
    sheet("부품,방향,치수", CALLOUTS),
    sheet("Part,Dir,Tolerance", CALLOUTS),
    sheet("Pezzo,Verso,Quota nominale,Scost. sup.,Scost. inf.", DEVIATIONS),
    sheet("Pieza,Signo,Nominal,Desv. sup.,Desv. inf.", DEVIATIONS),
    sheet("Teil,Richtung,Nennmaß,ob. Abm.,unt. Abm.", DEVIATIONS),
    sheet("部品,符号,寸法,上の許容差,下の許容差", DEVIATIONS),
    sheet("Part,Dir,Nominal,Lower tol,Upper tol", ("40", "20", "19.9"), LIMITS),
    sheet("Part,Dir,Nominal,Tolerance", ("40,40.4/40.0", "20,20.05/19.95", "19.9,19.8-19.9")),
    sheet(HEAD, MIDDLES, signs=("+X", "-X", "-X")),
    sheet("Part,Subtract?,Nominal,Tol", MIDDLES, signs=("No", "Yes", "Yes")),
    sheet("Part,Adds,Subtracts,Nominal,Tol", MIDDLES, signs=("x,", ",x", ",x")),
    "Part,Left,Right,Tol\nCase,,40.2,0.2\nRing,20,,0.05\nGear,19.85,,0.05\n",
    sheet("Pièce,Sens,Cote moyenne,Intervalle de tolérance", BANDS),
    sheet("Pezzo,Verso,Nominale,Campo di tolleranza", BANDS),
    sheet("Teil,Richtung,Mittenmaß,Toleranz gesamt", BANDS),
    sheet("Part,Dir,Nominal,Tol (max-min)", BANDS),
]

OUT, RING_TWICE = {"rows": {5: "out"}}, {"rows": {3: "2x"}}
SUBTRACTED = {"rows": {"3-4": "minus"}}
RADIUS = {"cells": {"C3": "20", "D3": "0.05"}, "rows": {3: "part"}}
BY_HAND = {"cells": {"D2": "+0.4/-0", "D4": "+0/-0.1"}}
ASKED = [
    (sheet("Part,Dir,Size from,Size to,Tol", LIMITS, WIDTHS), "C=min --column D=max", said(C="min", D="max")),
    (
        # The totals only add up the columns, so they agree with the wrong reading.
        sheet("Pièce,Sens,Cote,Jusqu'à,IT", LIMITS, WIDTHS) + "Total,,0.25,,0.6\n",
        "C=min --column D=max",
        {**said(C="min", D="max"), "totals": "ignore"},
    ),
    (
        sheet("Part,Dir,Mean,Tolerance,T/2", BANDS, ("0.2", "0.05", "0.05")) + "Total,,0.35,0.6,0.3\n",
        "D=width",
        said(D="width"),
    ),
    (
        sheet("Deel,Richting,Maat,Erboven,Eronder", DEVIATIONS),
        "D=plus --column E=minus",
        said(D="plus", E="minus"),
    ),
    (sheet("Deel,Richting,Maat,Marge", MIDDLES), "D=tol", said(D="tol")),
    (sheet("Osa,Suunta,Mitta,Poikkeama", MIDDLES), "--column B=nominal", said(C="nominal", D="tol")),
    (
        sheet("Part,Dir,Nominal,Tolerance,", ("40,0.4,0", "19.95,0.1,0", "19.8,0.1,0")),
        "D=plus --column E=minus",
        said(D="plus", E="minus"),
    ),
    (sheet("Part,Dir,Nominal,Tol (p-p)", BANDS), "D=width", said(D="width")),
    (sheet("Part,Dir,Nominal,Tolerance corridor", BANDS), "D=width", said(D="width")),
    (
        sheet(f"{HEAD},Nominal,Tol", BANDS, MIDDLES) + "Total,,0.35,0.6\n",
        "F=tol",
        {**said(E="nominal", F="tol"), "totals": "ignore"},
    ),
    (
        sheet(f"{HEAD},Override", ("40.2,0.3,0.2", "20,0.05,", "19.85,0.05,")),
        "Override",
        {"cells": {"D2": "0.2"}, **said(E="ignore")},
    ),
    (sheet("Part,Max,Min", ("40.4,40", *LIMITS[1:]), signs=""), "3=minus", SUBTRACTED),
    (sheet("Part,Dir,Max,Min", ("40.4,40", "19.95,20.05", "19.9,19.8")), "unlike", {"rows": {3: "part"}}),
    (sheet(HEAD, MIDDLES, signs="100"), "code", SUBTRACTED),
    (sheet(HEAD, MIDDLES, signs="122"), "code", SUBTRACTED),
    (sheet(HEAD, MIDDLES, signs=("0", "180", "180")), "code", {"rows": {2: "plus", "3-4": "minus"}}),
    (
        sheet("Part,Type,Nominal,Tol", MIDDLES, signs=("Inner", "Outer", "Outer")),
        "which parts subtract",
        SUBTRACTED,
    ),
    (
        sheet("Part,Note,Nominal,Tol", MIDDLES, signs=("", "subtract", "subtract")),
        "It says 'subtract'",
        SUBTRACTED,
    ),
    (sheet(HEAD, MIDDLES, signs=("Right", "Left", "Left")) + "Boss,Up,5,0.1\n", "runs across", OUT),
    (sheet(f"{HEAD},n", TWO_RINGS, "121"), "count", said(E="count")),
    (noted("2 places", TWO_RINGS), "3=2x", RING_TWICE),
    (noted("2件", TWO_RINGS), "3=2x", RING_TWICE),
    (noted("a pair", TWO_RINGS), "3=2x", RING_TWICE),
    (sheet(f"{HEAD},Gewicht", DIAMETER, ("1", "0.5", "1")), "coefficient", said(E="coefficient")),
    (sheet(f"{HEAD},Type", DIAMETER, ("Linear", "Diameter", "Linear")), "or half", RADIUS),
    (noted("half counts", DIAMETER), "already allow", RADIUS),
    (noted("at 60° to the axis", DIAMETER), "already allow", RADIUS),
    (noted("drawn as 20 ±0.05", (MIDDLES[0], BANDS[1], MIDDLES[2])), "±0.1", {"cells": {"D3": "0.05"}}),
    (sheet(f"{HEAD},Tol type", ONE_SIDED, "+±-"), "is the tolerance ±", BY_HAND),
    (sheet(f"{HEAD},Basis", ONE_SIDED, ("min", "nom", "max")), "is the tolerance ±", BY_HAND),
    (noted("") + "Shim,-,0.1,0.02,eliminato\n", "does this row count", OUT),
    (noted("") + "Shim,-,0.1,0.02,廃止\n", "does this row count", OUT),
    (sheet(HEAD, MIDDLES) + "Gear (supplier B),-,19.8,0.1\n", "a second", OUT),
    (sheet(HEAD, MIDDLES) + "Välys,-,0.35,0.25\n", "brings the sum to 0", OUT),
    (sheet(HEAD, MIDDLES) + "\nLargest\nCase,+,40.2,0.2\n", "listed again", {"rows": {7: "out"}}),
]


@pytest.mark.parametrize("text", PLAIN, ids=range(len(PLAIN)))
def test_it_is_read_with_no_question(text, saved):
    assert worst_case(saved(text)) == PLAY


@pytest.mark.parametrize(("text", "says", "answers"), ASKED, ids=range(len(ASKED)))
def test_it_is_asked_about_and_the_answer_is_enough(text, says, answers, saved):
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.import_sheet(saved(text))
    assert worst_case(saved(text), **answers) == PLAY


def test_unknown_deviations_are_one_question(saved):
    with pytest.raises(tolcli.InputError) as raised:
        tolcli.import_sheet(saved(sheet("Deel,Richting,Maat,Erboven,Eronder", DEVIATIONS)))
    assert len(raised.value.problems) == 1


def test_a_comment_does_not_name_the_parts(saved):
    text = sheet("Loop,Dir,Dimension,Comment", CALLOUTS, ("milled", "bought in", "hobbed"))
    (stack,) = tolcli.import_sheet(saved(text)).receipt.stacks
    assert [each.label for each in stack.parts] == ["Case", "Ring", "Gear"]


def test_two_columns_of_extra_tolerance_both_count(saved):
    text = sheet(f"{HEAD},Bonus,Shift", ("40.2,0.1,0.07,0.03", "20,0.05,,", "19.85,0.03,,0.02"))
    assert worst_case(saved(text), **said(E="extra", F="extra")) == PLAY


def test_extra_tolerance_counts_beside_limits(saved):
    text = sheet("Part,Dir,Min,Max,Bonus", ("40.1,40.3", *LIMITS[1:]), ("0.1", "", ""))
    assert worst_case(saved(text), **said(E="extra")) == PLAY


@pytest.mark.parametrize(
    ("answers", "says"),
    [(said(D="max"), "only together with a min"), ({"rows": {1: "minus"}}, "no headings")],
)
def test_an_answer_that_cannot_be_used_is_refused(answers, says, saved):
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.import_sheet(saved(sheet("Part,Dir,Size,Other,IT", LIMITS, WIDTHS)), **answers)


def test_one_size_in_inches_does_not_speak_for_the_rest(saved):
    path = saved(sheet(HEAD, ("40.2,0.2", "20,0.05", "0.75 in,0.002")))
    with pytest.raises(tolcli.InputError, match="--units"):
        tolcli.import_sheet(path)
    assert worst_case(path, units="mm") == (1.15 - 0.3008, 1.15 + 0.3008)


@given(
    st.sampled_from(["Cote", "Maß", "Quota", "Size", "Dimension", "Length", "Cota", "Valeur", "尺寸"]),
    st.sampled_from([("min", "max"), ("mini", "maxi"), ("minima", "massima"), ("最小", "最大")]),
    st.sampled_from(["{0} {1}", "{1} {0}", "{0} ({1})", "{0}_{1}", "{1}. {0} [mm]"]),
)
def test_a_heading_with_a_word_for_a_limit_is_that_limit(tmp_path_factory, word, ends, form):
    path = tmp_path_factory.mktemp("limits") / "sheet.csv"
    headings = ",".join(form.format(word, end) for end in ends)
    path.write_text(sheet(f"Part,Dir,{headings},IT", LIMITS, WIDTHS), encoding="utf-8")
    assert worst_case(path) == PLAY
