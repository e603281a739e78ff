"""`tol import` beside OpenCascade alone: python -m tests.benchmarks.cad_speed [MODEL.step P Q]

The yardstick is a process that only reads the file and meshes it as finely. Times are of the processor, child
processes included, and for short runs the least of three. With no model, it writes
synthetic ones.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.cad.modelling import at, box, moved, rod, solid, write

_YARDSTICK = """
import math, os, sys
from OCP.Bnd import Bnd_Box
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
reader = STEPControl_Reader()
reader.ReadFile(sys.argv[1])
reader.TransferRoots()
solids, done = TopExp_Explorer(reader.OneShape(), TopAbs_SOLID), set()
while solids.More():
    solid, box = solids.Current().Located(TopLoc_Location()), Bnd_Box()
    if hash(solid) not in done:
        done.add(hash(solid))
        BRepBndLib.Add_s(solid, box, False)
        BRepMesh_IncrementalMesh(solid, 2e-3 * math.sqrt(box.SquareExtent()), False, 0.5, False)
    solids.Next()
os._exit(0)
"""


def seconds(*arguments):
    def once():
        before = os.times()
        subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, check=True)
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system

    first = once()
    return first if first > 10 else min(first, once(), once())


def plates(count):
    """A pile of plates in a frame, each a part of its own with 100 holes. The loop runs through them all."""
    holes = [rod(4, (8 + 9 * i, 8 + 9 * j, 0), 2) for i in range(10) for j in range(10)]
    frame = solid(
        box((-9, 0, -5), (100, 100, 2 * count + 6)), without=[box((-2, 0, 0), (100, 100, 2 * count + 1))]
    )
    plate = solid(box((0, 0, 0), (100, 100, 2)), without=holes)
    every = [(f"plate {n}", moved(plate, at(z=2 * n))) for n in range(count)]
    return [("frame", frame), *every], f"1,1,{2 * count}", f"1,1,{2 * count + 1}"


def crates(side):
    """Ten layers of like blocks in a frame. Each touches its neighbours, so the search meets very many."""
    width = 10 * side
    frame = solid(box((-9, 0, -5), (width, width, 106)), without=[box((-2, 0, 0), (width, width, 101))])
    places = [at(10 * i, 10 * j, 10 * k) for i in range(side) for j in range(side) for k in range(10)]
    return [("frame", frame), ("block", box((0, 0, 0), (10, 10, 10)), *places)], "5,5,100", "5,5,101"


def row(name, path, first, second):
    ours = seconds("-m", "tolcli", "import", path, "--between", first, second, "--tolerance", "0.01")
    alone = seconds("-c", _YARDSTICK, path)
    print(
        f"| {name} | {os.path.getsize(path) / 1e6:.1f} | {ours:.1f} | {alone:.1f} | {ours / alone:.1f} |",
        flush=True,
    )


def main(folder):
    print("| model | MB | tol import, s | reading and meshing, s | ratio |\n| --- | --- | --- | --- | --- |")
    if sys.argv[1:]:
        row(Path(sys.argv[1]).name, *sys.argv[1:])
        return
    for name, (parts, *faces) in {
        "18 plates": plates(18),
        "180 plates": plates(180),
        "5290 blocks": crates(23),
    }.items():
        row(name, write(folder / "model.step", parts), *faces)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
