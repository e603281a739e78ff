"""Synthetic copies of what gauges and measuring machines write: a pin's X and Y on six parts in two lots."""

X = [10.012, 9.987, 10.031, 9.969, 10.004, 10.022]
Y = [20.008, 19.974, 20.015, 19.991, 20.027, 19.996]
PARTS = list(enumerate(zip(X, Y, strict=True), 1))
_AXES = (("X", 10), ("Y", 20))
_DESCRIPTION = "K0100 2\nK1001/1 P-7\nK2142/0 mm\n" + "".join(
    f"K2001/{i} {i}0\nK2002/{i} pin_{axis}\nK2101/{i} {size}\nK2110/{i} "
    f"{size - 0.1}\nK2111/{i} {size + 0.1}\n"
    for i, (axis, size) in enumerate(_AXES, 1)
)
_UNKEYED = "".join(
    "\x0f".join(
        f"{value / 10:.5f}E+0001\x140\x1401.03.2025/08:0{n}:00\x14\x14#L{(n - 1) // 3}" for value in pair
    )
    + "\n"
    for n, pair in PARTS
)


def comma(value):
    return f"{value}".replace(".", ",")


def qif(version):
    kind, ids = ("Actual", "ActualIds") if version == 2 else ("Measurement", "MeasuredIds")
    plan = "".join(
        f"""<LinearCoordinateCharacteristicDefinition id="1{i}"><Tolerance><MaxValue>0.1</MaxValue>
<MinValue>-0.1</MinValue></Tolerance></LinearCoordinateCharacteristicDefinition>
<LinearCoordinateCharacteristicNominal id="2{i}"><CharacteristicDefinitionId>1{i}</CharacteristicDefinitionId>
<TargetValue>{size}</TargetValue></LinearCoordinateCharacteristicNominal>
<LinearCoordinateCharacteristicItem id="3{i}"><Name>pin_{axis}</Name>
<CharacteristicNominalId>2{i}</CharacteristicNominalId></LinearCoordinateCharacteristicItem>"""
        for i, (axis, size) in enumerate(_AXES)
    )
    tag = f"LinearCoordinateCharacteristic{kind}"
    results = "".join(
        f'<MeasurementResults id="4{n}"><MeasuredCharacteristics><Characteristic{kind}s>'
        + "".join(
            f"<{tag} "
            f'id="5{n}{i}"><CharacteristicItemId>3{i}</CharacteristicItemId><Value>{value}</Value></{tag}>'
            for i, value in enumerate(pair)
        )
        + f"</Characteristic{kind}s></MeasuredCharacteristics></MeasurementResults>\n"
        for n, pair in PARTS
    )
    lots = "".join(
        f"<Subgroup><{ids}>{''.join(f'<Id>5{n}0</Id>' for n in lot)}</{ids}></Subgroup>"
        for lot in ((1, 2, 3), (4, 5, 6))
    )
    return f"""<?xml version="1.0"?>
<QIFDocument xmlns="http://qifstandards.org/xsd/qif{version}">
<FileUnits><PrimaryUnits><LinearUnit><UnitName>mm</UnitName></LinearUnit></PrimaryUnits></FileUnits>
<Characteristics>{plan}</Characteristics><Results>{results}</Results><Statistics>{lots}</Statistics></QIFDocument>"""


def calypso(parts):
    rows = (
        f"plate\t{n}\tpin_{axis}\t{axis}\t{value}\t{size}\t0.1\t-0.1\tpin\tmm\t\r\n"
        for n, pair in parts
        for (axis, size), value in zip(_AXES, pair, strict=True)
    )
    return (
        "planid\tpartnb\tid\ttype\tactual\tnominal\tuppertol\tlowertol\tfeatureid\tunit\t\r\n"
        + "".join(rows)
        + "END\r\n"
    )


def pcdmis_table(parts, named="pin"):
    rows = (f"{n},pin,X,10,0.1,0.1,{x}\n{n},{named},Y,20,0.1,0.1,{y}\n" for n, (x, y) in parts)
    return "Item,Dimension,Axis,Nominal,PlusTolerance,MinusTolerance,Measured\n" + "".join(rows)


def pcdmis_report(parts):
    return "PART NAME : plate\n\n" + "".join(
        "DIM pin= LOCATION OF CIRCLE CIR1  UNITS=MM\n"
        "AX    NOMINAL       +TOL       -TOL       MEAS        DEV\n"
        f"X      10.000      0.100      0.100 {x:10.3f} {x - 10:10.3f} ---#---\n"
        f"Y      20.000      0.100      0.100 {y:10.3f} {y - 20:10.3f} --#----\n"
        "Z       0.000                            0.002      0.002\n\n"
        for _, (x, y) in parts
    )


def keyence(labels):
    limits = zip(labels, ("10;20", "0,1;0,1", "-0,1;-0,1"), strict=True)
    rows = (f"Pin;2025/03/01 08:0{n}:00;OK;{comma(x)};{comma(y)}\r\n" for n, (x, y) in PARTS)
    return (
        "Program;Time;Judgment;pin_X;pin_Y\r\n" + "".join(f"{a};;;{b}\r\n" for a, b in limits) + "".join(rows)
    )


def wide(head=(), foot=()):
    return "\n".join(["No,pin_X,pin_Y", *head, *(f"{n},{x},{y}" for n, (x, y) in PARTS), *foot, ""])


EXPORTS = {
    "dfq, unkeyed": {"a.dfq": _DESCRIPTION + _UNKEYED + "0\x14255\x0f0\x14256\n"},
    "dfq, keyed": {
        "a.dfq": _DESCRIPTION
        + "".join(
            f"K0001/1 {comma(x)}\nK0001/2 {comma(y)}\nK0006/0 #L{(n - 1) // 3}\n" for n, (x, y) in PARTS
        )
    },
    "dfd and dfx": {"a.DFD": _DESCRIPTION, "a.dfx": _UNKEYED},
    "qif 2": {"a.xml": qif(2)},
    "qif 3": {"a.qif": qif(3)},
    "calypso": {"a_chr.txt": calypso(PARTS), "a_hdr.txt": "planid\tdate\n"},
    "calypso, a file each": {f"p{5 * part[0]}_chr.txt": calypso([part]) for part in PARTS},
    "pc-dmis table": {"a.csv": pcdmis_table(PARTS)},
    "pc-dmis, a file each": {f"{part[0]}.csv": pcdmis_table([part], named="") for part in PARTS},
    "pc-dmis report": {f"{part[0]}.txt": pcdmis_report([part]) for part in PARTS},
    "keyence": {"a.csv": keyence(["Sollwert", "Obergrenze", "Untergrenze"])},
    "keyence, in Czech": {"a.csv": keyence(["Jmenovitá", "Horní mez", "Dolní mez"])},
    "first article": {
        "a.csv": f"No,Description,Nominal,+Tol,-Tol,{','.join(f'SN {n}' for n, _ in PARTS)},Mean\n"
        f"1,pin_X,10,0.1,-0.1,{','.join(map(str, X))},10\n2,pin_Y,20,0.1,-0.1,{','.join(map(str, Y))},20\n"
        "3,burrs,,,,ok,ok,ok,ok,ok,ok,\n"
    },
    "feature and characteristic": {
        "a.csv": "Feature;Characteristic;Actual;Target;Tol\n"
        + "".join(f"pin;X;{x};10;0.1\npin;Y;{y};20;0.1\n" for _, (x, y) in PARTS)
    },
    "limit rows": {"a.csv": wide(["Nominal,10,20", "USL,10.1,20.1", "LSL,9.9,19.9"], ["Mean,10.004,20.002"])},
}
