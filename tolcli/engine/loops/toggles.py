"""How near a loop stands to a toggle, at any point of its travel."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_table, common_shape
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.nodes import Node


def squared_determinant(entries: Sequence[Node], at_nominal: float) -> Node:
    """Of a Jacobian, against that at the nominal. Toward a toggle it falls to 0 along a straight line."""
    (determinant,) = _determinant(round(len(entries) ** 0.5)).applied(*entries)
    return (determinant / at_nominal).into("pow", 2.0)


@cache
def _determinant(size: int) -> Block:
    def matrices(args: Sequence[Any]) -> Floats:
        return as_table(args).T.reshape(-1, size, size)

    def cofactors(determinants: Any, *args: Any) -> Any:
        inverses = np.linalg.pinv(np.nan_to_num(matrices(args)))
        return (inverses.swapaxes(1, 2).reshape(-1, size**2).T * np.ravel(determinants)).reshape(
            1, size**2, *common_shape(args)
        )

    return Block(
        ("determinant(...)",),
        lambda *args: [np.linalg.det(matrices(args)).reshape(common_shape(args))],
        cofactors,
        defined_everywhere=True,
    )
