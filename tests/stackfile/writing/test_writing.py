import pytest

import tolcli
from tolcli.stackfile.syntax.editing import edited
from tolcli.stackfile.writing.retolerance import save_tolerances

TAIL = "\nrequirements:\n  y: {expr: A, min: 0}\n"


@pytest.fixture
def rewritten(tmp_path):
    def rewrite(text, encoding="utf-8", **half_widths):
        (tmp_path / "in.yaml").write_bytes(text.encode(encoding))
        stack = tolcli.load(tmp_path / "in.yaml")
        save_tolerances(stack, half_widths, tmp_path / "out.yaml")
        for name, after in tolcli.load(tmp_path / "out.yaml").assembly.dimensions.items():
            before = stack.assembly.dimensions[name]
            assert (after.target, after.half_width) == pytest.approx(
                (before.target, half_widths.get(name, before.half_width))
            )
        return (tmp_path / "out.yaml").read_bytes().decode(encoding)

    return rewrite


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("6 ±0.3", "6 ±0.05"),
        ("6.00 +/- .3", "6.00 +/- .05"),
        ("'6 ±0.3'", "'6 ±0.05'"),
        ('"6 ±0.3"', '"6 ±0.05"'),
        ("6,5 ±0,25", "6,5 ±0,05"),
        ("10 +0.4/-0", "10 +0.25/+0.15"),
        ("10 -0.1/+0.1", "10 -0.05/+0.05"),
        ("4..5", "4.45..4.55"),
        ("50 ±1%", "50 ±0.1%"),
        ("Ø10 mm ±5 µm", "Ø10 mm ±50 µm"),
        ("25 H7", "25 +0.0605/-0.0395"),
        ("45", "45 ±0.05"),
        ("{nominal: 1, width: 0.6}", "{nominal: 1, width: 0.1}"),
        ("{limits: [1, 2], cp: 2}", "{limits: [1.45, 1.55], cp: 2}"),
        ("{nominal: 1, deviations: [0, 0.2]}", "{nominal: 1, deviations: [0.05, 0.15]}"),
        ("{ nominal: 1, sigma: 0.01 }", "{ nominal: 1, sigma: 0.01, tol: 0.05 }"),
        ("{mean: 3, sigma: 0.01}", "{mean: 3, sigma: 0.01, nominal: 3, tol: 0.05}"),
        (
            "\n    nominal: 1   # kept\n    sigma: 0.01",
            ("\n    nominal: 1   # kept\n    sigma: 0.01  # note\n    tol: 0.05"),
        ),
    ],
)
def test_the_users_notation_is_kept(before, after, rewritten):
    def text(entry):
        note = "" if "# note" in entry else "  # note"
        return (
            f"# Größe 🔩\ngeneral_tolerance: ISO 2768-m\ndimensions:\n  A: {entry}{note}\n  # between\n  B: "
            f"1 ±1{TAIL}"
        )

    assert rewritten(text(before), A=0.05) == text(after)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_and_line_ends_are_kept(encoding, rewritten):
    text = f"dimensions:\n  Ä: 2 ±1\n  A:\n    nominal: 1\n    sigma: 0.1{TAIL}".replace("\n", "\r\n")
    assert rewritten(text, encoding, A=0.5, Ä=0.2) == text.replace("±1", "±0.2").replace(
        "0.1\r\n", "0.1\r\n    tol: 0.5\r\n"
    )


@pytest.mark.parametrize("changes", [{"A": 0.5}, {"B": 0.5}, {"C": 0.5}, {"A": 0.5, "B": 0.25, "C": 0.75}])
@pytest.mark.parametrize("base", ["{nominal: 1, tol: 0.1}  # base", "# base\n    nominal: 1\n    tol: 0.1"])
def test_a_shared_anchor_changes_only_what_was_asked(base, changes, rewritten):
    assert "# base" in rewritten(
        f"dimensions:\n  A: &a {base}\n  B: *a\n  C: {{<<: *a, cp: 2}}{TAIL}", **changes
    )


@pytest.mark.parametrize(
    "entry",
    [
        "{size: 1 ±1, mean: 1, sigma: 0.1}  # one two",
        "{mean: 1,  # one\n      sigma: 0.1, size: 1 ±1}  # two", "1 ±1  # one two",
        "\n    mean: 1  # one\n    size: 1 ±1\n    sigma: 0.1  # two",
        "\n    size: 1 ±1\n    batches:  # one\n      kind: uniform\n      sigma: 0.1  # two",
        "\n    size: 1 ±1\n    distribution:\n      kind: measured  # one\n      values:\n"
        "      - 1  # two\n      - 1.1",
    ],
)  # fmt: skip
def test_keys_come_and_go_and_comments_stay(entry):
    document = tolcli.loads(f"dimensions:\n  A: {entry}{TAIL}").document
    for new in ({"size": "1 ±1", "batches": "uniform", "cp_max": "2"}, {"size": "1 ±1", "cp": "2"}):
        text = edited(document, {("dimensions", "A"): new})
        assert tolcli.loads(text).document.data["dimensions"]["A"] == new
        assert "one" in text and "two" in text
