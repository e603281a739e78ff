import pytest

import tolcli


@pytest.mark.parametrize(
    "content",
    [
        "Stack 12\n\nPart,Nominal,Plus,Minus,Direction\nBore,10,0.2,0,+\nPin,6,0.1,-0.1,-\n,,,,\n"
        "Total,4,0.3,-0.1,\n",
        "Part;Nominal (mm);Tol +;Tol -;+/-\nBore;10;0,2;0;+\nPin;6;0,1;0,1;-\n",
        "Item,Description,Nominal,±\n1,Bore,10.1,±0.1\n2,Pin,-6,0.1\n",
        "Name\tMin\tMax\tSign\nBore\t10\t10.2\t1\nPin\t5.9\t6.1\t-1\n",
        "Name,Nominal,Upper,Lower\nBore,10,10.2,10\nPin,-6,-5.9,-6.1\n",
        "Name,Nominal,Upper,Lower,Sensitivity\nBore,10,0.2,0,1\nPin,6,0.1,-0.1,-1\n",
        "Dimension,Size,Dir\nBore,10 +0.2/-0,pos\nPin,6 ±0.1,neg\n",
        "Name,Nominal,Tol\n,mm,µm\nBore,10.1,100\nPin,-6,100\n",
        [
            ["Gearbox"],
            [],
            ["Part", "Nominal", "Tolerance", "Direction"],
            ["Bore", 10.1, 0.1, "+"],
            ["Pin", 6, 0.1, "-"],
            [],
        ],
    ],
)
def test_stack_sheets(content, saved):
    assembly = tolcli.loads(tolcli.import_sheet(saved(content)).text).assembly
    assert assembly.requirements["gap"].formula.coefficients == {"Bore": 1, "Pin": -1}
    assert [end for each in assembly.dimensions.values() for end in each.limits] == pytest.approx(
        [10, 10.2, 5.9, 6.1]
    )


@pytest.mark.parametrize("rows", ["A,2.5,0.008,0.002\n", "A,2.5,0.008,0.002\nB,1,0.1,-0.1\n"])
def test_an_ambiguous_minus_is_asked_about(rows, saved):
    path = saved("Name,Nominal,Plus,Minus\n" + rows)
    with pytest.raises(tolcli.InputError, match="--minus"):
        tolcli.import_sheet(path)
    for minus, low in (("signed", 2.502), ("unsigned", 2.498)):
        assert tolcli.loads(tolcli.import_sheet(path, minus=minus).text).assembly.dimensions[
            "A"
        ].limits == pytest.approx((low, 2.508))


def test_any_label_becomes_a_name_and_stays_as_its_description(saved):
    labels = ["Shim", "Shim", "2nd: cover, #3", "=cmd|'/c'!A1", "pi", "軸 👩‍🔧", "null"]
    stack = tolcli.loads(
        tolcli.import_sheet(
            saved([["Part", "Nominal", "Tol"], *([f"'{label}", 1, 0.1] for label in labels)])
        ).text
    )
    assert tolcli.analyze(stack).requirements["gap"].nominal == len(labels)
    assert [each.description for each in stack.assembly.dimensions.values()][1:] == labels[1:]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("A,x,0.1,+", "column B"),
        ("A,1,,+", "no tolerance"),
        ("A,1,0.1,sideways", "direction"),
        ("A,-1,0.1,-", "keep one"),
    ],
)
def test_a_bad_row_of_a_stack_sheet_is_named(row, says, saved):
    with pytest.raises(tolcli.InputError, match=f"row 2.*{says}"):
        tolcli.import_sheet(saved(f"Name,Nominal,Tol,Dir\n{row}\n"))
