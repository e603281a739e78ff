"""Synthetic stack sheets, as engineers lay them out. Each worst case was added up by hand."""

# Housing 50 ±0.1, less a shaft of 49 ±0.05 and a washer of 0.5 ±0.03: 0.5 ±0.18, with an RSS of 0.1158.
HEAD = "Part,Nominal,Tol,Dir\n"
PARTS = "Housing,50,0.1,+\nShaft,49,0.05,-\nWasher,0.5,0.03,-\n"
TABLE = HEAD + PARTS
FLOAT = (0.32, 0.68)
# A ring of 2.62 ±0.08 in a groove of 2 ±0.05.
SEAL = "Ring,2.62,0.08,+\nGroove,2,0.05,-\n"
SQUEEZE = (0.49, 0.75)


def with_column(heading, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(TABLE.splitlines(), (heading, *cells), strict=True))


# Read with no question.
PLAIN = {
    "a form with bonus and shift": (
        """Tolerance Stack,,,,,,,,
Program:,Pump,,,Stack No:,12,,,
Units:,mm,,,Rev:,B,,,
,,,,,,,,
Component / Assy,Part Number,Rev,Item,Description,+ Dims,- Dims,Tol,Percent Contrib,Dim / Tol Source & Calcs
Base,40-1187,A,1,Profile: edge,,,+/- 0.500,27%,Profile 1 A B
,,,2,Datum feature shift,,,+/- 0.000,0%,N/A
,,,3,Edge to holes,,6.000,+/- 0.000,0%,6 basic
,,,4,Position: holes,,,+/- 0.200,11%,Position dia 0.4 @ MMC
,,,5,Bonus tolerance,,,+/- 0.100,5%,(0.1 + 0.1) / 2
Cover,40-1190,C,6,Assembly shift,,,+/- 0.665,36%,(5.15 - 3.82) / 2
,,,7,Holes to wall,8.500,,+/- 0.400,21%,8.5 +/- 0.4 on dwg
,,,,Dimension Totals,8.500,6.000,,,
,,,,Nominal Distance: Pos Dims - Neg Dims =,2.500,,,,
,,,,,,,,
,,,,,Nom,Tol,Min,Max
,,,,Arithmetic Stack (Worst Case),2.500,+/- 1.865,0.635,4.365
,,,,Statistical Stack (RSS),2.500,+/- 0.950,1.550,3.450
,,,,Adjusted Statistical: 1.5*RSS,2.500,+/- 1.425,1.075,3.925
Notes:,,,,,,,,
- M4 screws are 3.82 at the least,,,,,,,,
""",
        (0.635, 4.365),
    ),
    "bare plus and minus columns": (
        "Item,+,-,Tol\nHousing,50,,0.1\nShaft,,49,0.05\nWasher,,0.5,0.03\n",
        FLOAT,
    ),
    "signs under merged headings": (
        "Part,Dimension,,Tolerance,\n,+,-,+,-\nHousing,50,,0.2,0\nShaft,,49,0,0.1\nWasher,,0.5,0.03,0.03\n",
        (0.47, 0.83),
    ),
    "bonus and shift with no nominal": (TABLE + "Bonus,,0.04,\nDatum shift,,0.06,\n", (0.22, 0.78)),
    "basic sizes": (HEAD + "Wall,20 BSC,,+\nHole,[19],,-\nSlot,3,basic,+\nPin,3.5,0.1,-\n", (0.4, 0.6)),
    "a total tolerance": (
        "Part,Nominal,Total tolerance,Dir\nHousing,50,0.2,+\nShaft,49,0.1,-\nWasher,0.5,0.06,-\n",
        FLOAT,
    ),
    "zones": (
        HEAD + "Wall,20,±0.1,+\nHole position,0,⌖ Ø0.4 A B,+\nEdge profile,0,0.6,-\nPin,19,±0,-\n",
        (0.4, 1.6),
    ),
    "a zone that the total shows to be whole": (
        HEAD + "Wall,20,0.1,+\nPosition of hole,0,0.4,+\nPin,19,0.05,-\nTotal,1,0.35,\n",
        (0.65, 1.35),
    ),
    "a class beside its size": (
        "Teil;Nennmaß;Toleranz;Richtung\nBohrung;Ø40;H7;+\nWelle;Ø40;f7;-\n",
        (0.025, 0.075),
    ),
    "both deviations in a cell": (
        HEAD + "Housing,50,+0.2/-0,+\nShaft,49,0 / -0.1,-\nWasher,0.5,+/-0.03,-\n",
        (0.47, 0.83),
    ),
    "sizes as drawn": (
        "Part,Dimension,Sense\nHousing,50 ±0.1,adds\nShaft,49.05/48.95,subtracts\n"
        "Washer,0.47-0.53,subtracts\n",
        FLOAT,
    ),
    "a ± with no heading": (
        "Part,Nominal,,,Dir\nHousing,50,±,0.1,+\nShaft,49,±,0.05,-\nWasher,0.5,±,0.03,-\n",
        FLOAT,
    ),
    "switched off": (with_column("Include?", "Y", "Y", "Y") + "Shim,0.2,0.01,-,N\n", FLOAT),
    "ticked": (with_column("Use", "x", "x", "x") + "Shim,0.2,0.01,-,\n", FLOAT),
    "a factor of 0": (
        "Part,Nominal,Tol,Sens.\nHousing,50,0.1,1\nShim,1,0.1,0\nShaft,98,0.1,-1/2\nWasher,0.5,0.03,-1\n",
        FLOAT,
    ),
    "parts named total": (TABLE + "Total runout,0,0.02,-\nTotal length,0.1,0.01,+\n", (0.39, 0.81)),
    "a first part named total": (HEAD + "Total length,50,0.1,+\nShaft,49,0.05,-\nWasher,0.5,0.03,-\n", FLOAT),
    "a total with a part's name": (
        HEAD + "Base,20,0.1,+\nCap,40,0.2,+\nTotal length,60,0.3,\n",
        (59.7, 60.3),
    ),
    "a line-to-line fit": (HEAD + "Housing,50,0.2,+\nLeft,25,0.1,-\nRight,25,0.1,-\n", (-0.4, 0.4)),
    "an unnamed total": (TABLE + ",0.5,0.18,\n", FLOAT),
    "a loop closed by its gap": (TABLE + "Gap,0.5,0.18,-\n", FLOAT),
    "a clearance among the parts": (
        HEAD + "Housing,50,0.1,+\nBearing clearance,0.02,0.01,+\nShaft,49.5,0.05,-\n",
        (0.36, 0.68),
    ),
    "results as a list": (
        TABLE
        + (
            "\nResults\nNominal gap,0.5\nWorst case tolerance,±0.18\nMin gap,0.32\nMax gap,0.68\n"
            "RSS,0.116\nCpk,4.3\nVerdict,OK\n"
        ),
        FLOAT,
    ),
    "results above": (
        "Summary,Nominal,Tol,Min,Max\nWorst case,0.5,0.18,0.32,0.68\nRSS,0.5,0.116,0.384,0.616\n\n" + TABLE,
        FLOAT,
    ),
    "results beside": (
        "Part,Nominal,Tol,Dir,,Result,Value\nHousing,50,0.1,+,,Nominal gap,0.5\n"
        "Shaft,49,0.05,-,,Worst case min,0.32\n"
        "Washer,0.5,0.03,-,,Worst case max,0.68\n",
        FLOAT,
    ),
    "columns that are worked out": (
        "No.,Part name,P/N,Nominal length (mm),Tol. (±),Dir,Signed,Min,Max,Tol²,% contribution,"
        "Running total\n"
        "1,Housing,100234,50,0.1,+,50,49.9,50.1,0.01,74.6%,50\n"
        "2,Shaft,100771,49,0.05,-,-49,48.95,49.05,0.0025,18.7%,1\n"
        "3,Washer,200018,0.5,0.03,-,-0.5,0.47,0.53,0.0009,6.7%,0.5\n,Sum,,99.5,0.18,,0.5,,,0.0134,100%,\n",
        FLOAT,
    ),
    "subtotals": (
        HEAD
        + (
            "Case,30,0.06,+\nLid,20,0.04,+\nSubtotal,50,0.1,\nShaft,49,0.05,-\nWasher,0.5,0.03,-\n"
            "Subtotal,-49.5,0.08,\nTotal,0.5,0.18,\n"
        ),
        FLOAT,
    ),
    "titles that give the sign": (
        "Part,Nominal,Tol\nPositive contributors\nHousing,50,0.1\nNegative contributors\nShaft,49,0.05\n"
        "Washer,0.5,0.03\n",
        FLOAT,
    ),
    "titles within one chain": (
        HEAD + "Outside\nCase,30,0.06,+\nLid,20,0.04,+\nInside\nShaft,49,0.05,-\nWasher,0.5,0.03,-\n",
        FLOAT,
    ),
    "headings repeated over a grand total": (TABLE + "\n" + HEAD + SEAL + "Total,1.12,0.31,\n", (0.81, 1.43)),
    "German": (
        "Maßkette Getriebe;;;;;\nAlle Maße in mm;;;;;\n"
        "Pos.;Benennung;Nennmaß;ob. Abmaß;unt. Abmaß;Vorzeichen\n"
        "1;Gehäuse;1.250,00;+0,2;0;+\n2;Welle;1.249,50;0;-0,1;-\n;Schließmaß;0,5;+0,3;0;\n",
        (0.5, 0.8),
    ),
    "French": (
        "Repère;Désignation;Cote nominale;IT;Sens\nA;Carter;50;0,2;+\nB;Arbre;49;0,1;-\n"
        "C;Rondelle;0,5;0,06;-\n;Jeu;0,5;0,36;\n",
        FLOAT,
    ),
    "Spanish": (
        "Pieza;Cota;Tolerancia superior;Tolerancia inferior;Signo\nCarcasa;50;0,1;-0,1;+\n"
        "Eje;49;0,05;-0,05;-\nArandela;0,5;0,03;-0,03;-\n",
        FLOAT,
    ),
    "tolerances in microns": (
        "Part,Nominal,Tol (µm),Dir\nHousing,50,100,+\nShaft,49,50,-\nWasher,0.5,30,-\n",
        FLOAT,
    ),
    "a general tolerance": (
        "General tolerances: ISO 2768-m\n" + HEAD + "Housing,50,,+\nShaft,49,0.05,-\n",
        (0.65, 1.35),
    ),
    "signs under any heading": (
        "Part,Nominal,Tol,Effect on gap\nHousing,50,0.1,increases\nShaft,49,0.05,decreases\n"
        "Washer,0.5,0.03,decreases\n",
        FLOAT,
    ),
    "signs said twice": (HEAD + "Housing,50,0.1,+\nShaft,-49,0.05,-\nWasher,-0.5,0.03,-\n", FLOAT),
    "only the minus is marked": (HEAD + "Housing,50,0.1,\nShaft,49,0.05,-\nWasher,0.5,0.03,-\n", FLOAT),
    "limits with totals": (
        "Part,Min,Max,Dir\nHousing,49.9,50.1,+\nShaft,48.95,49.05,-\nWasher,0.47,0.53,-\nGap,0.32,0.68,\n",
        FLOAT,
    ),
    "blank rows between parts": (HEAD + PARTS.replace("\n", "\n\n"), FLOAT),
    "a part named like a heading": (HEAD + "Length,50,0.1,+\nSize,49,0.05,-\nThickness,0.5,0.03,-\n", FLOAT),
    "parts named by letters": (HEAD + "A,50,0.1,+\nB,49,0.05,-\nZ,0.5,0.03,-\n", FLOAT),
    "a title block with numbers": (
        "Project,Pump 300,,\nDrawing no.,4711,Date,2024-03-01\nTemperature,20,Author,J. Smith\n"
        "Requirement,0.2 to 0.8,,\n\n" + TABLE,
        FLOAT,
    ),
    "a part in each column": (
        "Name,Housing,Shaft,Washer,Gap\nNominal,50,49,0.5,0.5\nTolerance,0.1,0.05,0.03,0.18\nSign,+,-,-,\n",
        FLOAT,
    ),
    "material limits": ("Feature,MMC,LMC,Dir\nHole,10.00,10.05,+\nPin,9.98,9.93,-\n", (0.02, 0.12)),
    "a tolerance that is the width of its limits": (
        "Teil;Richtung;Nennmaß;Höchstmaß;Mindestmaß;Toleranz\nGehäuse;+;50;50,2;49,8;0,4\n"
        "Welle;-;49,5;49,6;49,4;0,2\n",
        (0.2, 0.8),
    ),
    "widths by a note": ("Tolerances are total\n" + TABLE, (0.41, 0.59)),
    "a tolerance for each sign": (
        "Part,+ Dim,± Tol,- Dim,± Tol\nHousing,50,0.1,,\nShaft,,,49,0.05\nWasher,,,0.5,0.03\n",
        FLOAT,
    ),
    "a table for each sign": (
        "Positive dims,,,Negative dims\nPart,Nominal,Tol,Part,Nominal,Tol\nHousing,50,0.1,Shaft,49,0.05\n"
        ",,,Washer,0.5,0.03\n",
        FLOAT,
    ),
    "signs in a column that is worked out": (
        "Part,Nominal,Tol,Contribution\nHousing,50,0.1,50\nShaft,49,0.05,-49\nWasher,0.5,0.03,-0.5\n",
        FLOAT,
    ),
    "limits with their unit": (
        "Part,Nominal,Upper,Lower,Dir\nHousing,50 mm,50.1 mm,49.9 mm,+\nShaft,49 mm,49.05 mm,48.95 mm,-\n",
        (0.85, 1.15),
    ),
    "fractions of an inch": (
        "Part,Nominal (in),Tol,Dir\nFrame,2 1/2,1/64,+\nPanel,2 3/8,1/64,-\n",
        (3 / 32, 5 / 32),
    ),
    "settings and revisions below": (
        TABLE + "\nSafety factor,1.5\n\nRev,Date,By,Change\nA,2023-01-04,JS,First issue\n",
        FLOAT,
    ),
    "deviations beside their mean": (
        "Part,Drawing nominal,Tol +,Tol -,Mean,Equal ± tol,Dir\nHousing,50,0.2,0,50.1,0.1,+\n"
        "Shaft,49,0,-0.1,48.95,0.05,-\n",
        (1, 1.3),
    ),
    "min and max as deviations": (
        "Part,Nominal,Min,Max,Dir\nHousing,50,-0.1,0.2,+\nShaft,49,-0.05,0.05,-\n",
        (0.85, 1.25),
    ),
    "quantities": (with_column("Qty", 1, 1, 2) + "Total,0,0.21,,\n", (-0.21, 0.21)),
    "a requirement in a table of its own": (TABLE + "\nRequirement,Min,Max\nEnd float,0.1,0.9\n", FLOAT),
}

# The sheet, words of the question, an answer, and the worst case that follows from it.
ASKED = {
    "a stale total": (TABLE + "Total,0.7,0.18,\n", "row 5.*0.7.*0.5", {"totals": "ignore"}, FLOAT),
    "a stale tolerance": (TABLE + "\nWorst case,±0.15\n", "0.15.*--totals", {"rows": {6: "out"}}, FLOAT),
    "a total of the other sign": (TABLE + "Total,-0.5,0.18,\n", "-0.5", {"totals": "ignore"}, FLOAT),
    "a stale results block": (
        TABLE + "\n,Nom,Tol,Min,Max\nWorst case,0.5,0.15,0.35,0.65\n",
        "row 7",
        {"totals": "ignore"},
        FLOAT,
    ),
    "signs that only the total knows": (
        "Part,Nominal,Tol\nHousing,50,0.1\nShaft,49.5,0.05\nGap,0.5,0.15\n",
        "99.5",
        {"cells": {"B3": "-49.5"}},
        (0.35, 0.65),
    ),
    "a part under the total": (
        TABLE + "Total,0.5,0.18,\nShim,0.1,0.01,-\n",
        "row 6",
        {"rows": {6: "part"}},
        (0.21, 0.59),
    ),
    "a bonus column": (
        with_column("Bonus", "", 0.04, ""),
        "column E",
        {"columns": {"E": "extra"}},
        (0.28, 0.72),
    ),
    "a column of growth": (
        with_column("Thermal growth", 0.058, 0.03, 0.001),
        "Thermal",
        {"columns": {"Thermal growth": "ignore"}},
        FLOAT,
    ),
    "a factor under a strange name": (
        with_column("Lever", 1, 1, 0.5),
        "Lever",
        {"columns": {"Lever": "coefficient"}},
        (0.585, 0.915),
    ),
    "a switch under a strange name": (
        with_column("Variant B", "yes", "yes", "no"),
        "=include",
        {"columns": {"E": "include"}},
        (0.85, 1.15),
    ),
    "two tolerances": (
        with_column("Proposed tol", 0.05, 0.05, 0.01),
        "column E",
        {"columns": {"E": "tol", "C": "ignore"}},
        (0.39, 0.61),
    ),
    "limits that disagree": (
        "Part,Nominal,Tol,Min,Max,Dir\nHousing,50,0.1,49.9,50.3,+\nShaft,49.5,0.05,49.45,49.55,-\n",
        "row 2.*disagrees",
        {"columns": {"C": "ignore"}},
        (0.35, 0.85),
    ),
    "a note that withdraws": (
        with_column("Notes", "", "", "obsolete since rev C"),
        "row 4",
        {"rows": {4: "out"}},
        (0.85, 1.15),
    ),
    "a quantity in a name": (
        TABLE.replace("Washer", "Washer (2x)"),
        "4=2x",
        {"rows": {4: "2x"}},
        (-0.21, 0.21),
    ),
    "a missing direction": (TABLE + "Shim,0.1,0.01,\n", "5=minus", {"rows": {5: "minus"}}, (0.21, 0.59)),
    "a missing tolerance": (TABLE + "Shim,0.1,,-\n", "no tolerance", {"rows": {5: "part"}}, (0.22, 0.58)),
    "a bonus as large as the tolerance": (
        with_column("Bonus", 0.1, 0.05, 0.03),
        "Bonus",
        {"columns": {"E": "extra"}},
        (0.14, 0.86),
    ),
    "a column of zones": (
        with_column("Pos. Ø", "", 0.3, ""),
        "column E",
        {"columns": {"E": "zone"}},
        (0.17, 0.83),
    ),
    "a quantity under a strange name": (
        with_column("No. of rings", 1, 1, 2),
        "column E",
        {"columns": {"E": "count"}},
        (-0.21, 0.21),
    ),
    "variants": (with_column("Variant", "all", "all", "L"), "Variant", {"columns": {"E": "ignore"}}, FLOAT),
    "a note that halves": (
        with_column("Notes", "", "", "use half"),
        "use half",
        {"rows": {4: "part"}},
        FLOAT,
    ),
    "a note of inches": (
        with_column("Notes", "", "", "in inches"),
        "'mm' or 'in'",
        {"rows": {4: "part"}},
        FLOAT,
    ),
    "a subassembly beside its parts": (TABLE + "Rotor,49.5,0.08,-\n", "Rotor", {"rows": {5: "out"}}, FLOAT),
    "a stale total with a part's name": (
        "Layer,Thickness,Tol\nGlass,1,0.05\nFoam,3,0.1\nFrame,8,0.1\nOverall height,11.8,0.2\n",
        "row 5",
        {"rows": {5: "out"}},
        (11.75, 12.25),
    ),
    "signs that are missing": (
        "Part,Nominal,Tol\nHousing,50,0.1\nShaft,49,0.05\nWasher,0.5,0.03\n",
        "=minus",
        {"rows": {"3-4": "minus"}},
        FLOAT,
    ),
    "signs in a formula": (
        "Gap = A - B\nPart,Nominal,Tol\nA,50,0.1\nB,20,0.05\n",
        "'B' subtract",
        {"rows": {4: "minus"}},
        (29.85, 30.15),
    ),
    "a size above the table": ("Shim,0.1 ±0.01\n" + TABLE, "B1=-", {"cells": {"B1": "-"}}, FLOAT),
    "microns that are not named": (
        "Part,Nominal,ES,EI,Dir\nBore,40,25,0,+\nShaft,40,-9,-25,-\n",
        "µm",
        {"cells": {"C1": "ES (µm)", "D1": "EI (µm)"}},
        (0.009, 0.05),
    ),
    "a maximum": (TABLE + "Head,0.2 MAX,,-\n", "from 0 to 0.2", {"rows": {5: "part"}}, (0.12, 0.68)),
    "a missing size": (TABLE.replace("50", ""), "row 2.*no size", {"cells": {"B2": "50"}}, FLOAT),
    "a missing zone": (TABLE + "Profile of edge,,,+\n", "Profile", {"rows": {5: "out"}}, FLOAT),
    "a stale total in a sentence": (
        TABLE + "\nWorst-case gap = 0.8 +/- 0.25\n",
        "0.8",
        {"totals": "ignore"},
        FLOAT,
    ),
    "sizes with no heading": (
        "Part,Dir,Figure,Upper,Lower\nHousing,+,50,0.1,-0.1\nShaft,-,49,0.05,-0.05\nTotal,,1,0.15,-0.15\n",
        "column C",
        {"columns": {"C": "nominal"}},
        (0.85, 1.15),
    ),
    "a size to come": (TABLE + "Shim,TBD,TBD,-\n", "Shim", {"rows": {5: "out"}}, FLOAT),
    "a reference size": (TABLE + "Overall,62 REF,,+\n", "row 5", {"rows": {5: "out"}}, FLOAT),
    "a zone or its half": (TABLE + "Position of bore,0,0.2,+\n", "--zones", {"zones": "width"}, (0.22, 0.78)),
    "a one-sided tolerance": (
        TABLE + "Shim,0.1,+0.02,-\n",
        "one-sided",
        {"cells": {"C5": "+0.02/-0"}},
        (0.2, 0.58),
    ),
    "an angle among lengths": (
        "Part,Nominal,Tol,Unit,Sensitivity\nPost,10,0.1,mm,1\nTilt,0,0.5,deg,0.4\n",
        "each deg",
        {"rows": {3: "part"}},
        (9.7, 10.3),
    ),
    "two units in the title": ("Dimensions in mm [inch]\n" + TABLE, "--units", {"units": "mm"}, FLOAT),
    "two that add up to the third": (
        HEAD + "A,10,0.1,+\nB,10,0.1,+\nC,20,0.2,+\n",
        "row 4",
        {"rows": {4: "part"}},
        (39.6, 40.4),
    ),
}

# Each holds the end float and the squeeze of the seal.
SEVERAL = {
    "under headings": f"End float\n{TABLE}\nSeal\n{HEAD}{SEAL}",
    "under titles": f"{HEAD}End float\n{PARTS}Seal\n{SEAL}",
    "after a blank": f"{TABLE}\n{SEAL}",
    "after a total": f"{TABLE}Total,0.5,0.18,\n{SEAL}Total,0.62,0.13,\n",
    "with results each": f"{TABLE}\n,Nom,Tol\nWorst case,0.5,0.18\n\n"
    f"{HEAD}{SEAL}\n,Nom,Tol\nWorst case,0.62,0.13\n",
    "side by side": (
        "End float,,,,,Seal\nPart,Nominal,Tol,Dir,,Part,Nominal,Tol,Dir\nHousing,50,0.1,+,,Ring,2.62,0.08,+\n"
        "Shaft,49,0.05,-,,Groove,2,0.05,-\nWasher,0.5,0.03,-,,Total,0.62,0.13\n"
    ),
    "side by side and touching": (
        "Part,Nominal,Tol,Dir,Part,Nominal,Tol,Dir\nHousing,50,0.1,+,Ring,2.62,0.08,+\n"
        "Shaft,49,0.05,-,Groove,2,0.05,-\nWasher,0.5,0.03,-\n"
    ),
    "named in a column": (
        "Loop,Part,Nominal,Tol,Dir\nFloat,Housing,50,0.1,+\n,Shaft,49,0.05,-\n,Washer,0.5,0.03,-\n"
        "Seal,Ring,2.62,0.08,+\n,Groove,2,0.05,-\n"
    ),
    "numbered anew": (
        "No,Part,Nominal,Tol,Dir\n1,Housing,50,0.1,+\n2,Shaft,49,0.05,-\n3,Washer,0.5,0.03,-\n"
        "1,Ring,2.62,0.08,+\n2,Groove,2,0.05,-\n"
    ),
    "named under any heading": with_column("Study", "a1", "a1", "a1") + SEAL.replace("\n", ",b1\n"),
    "with a column of signs each": (
        "Part,Nominal,Tol,Float,Seal\nHousing,50,0.1,1,\nShaft,49,0.05,-1,\nWasher,0.5,0.03,-1,\n"
        "Ring,2.62,0.08,,1\nGroove,2,0.05,0,-1\n"
    ),
}
