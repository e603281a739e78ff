"""Figures that may be of all the parts of a row already, so that its quantity would count twice."""

from collections.abc import Iterator

from tolcli.errors import quoted
from tolcli.tables.sheets.answers import Doubt
from tolcli.tables.sheets.layout.columns import Columns


def counted_twice(columns: Columns) -> Iterator[Doubt]:
    if "count" not in columns.index:
        return
    table, count = columns.table, columns.key(columns.index["count"])
    # A likeness by chance is denied by naming the quantities and ignoring the other column.
    others = [*columns.spare, *(columns.replaced if columns.is_said("count") else columns.ignored)]
    for role, read_as in (("nominal", "nominal"), ("tol", "tol"), ("width", "tol")):
        index = columns.index.get(role)
        if index is None:
            continue
        if (each := next((at for at in others if columns.is_a_product(index, at)), None)) is not None:
            key = columns.key(each)
            message = (
                f"this is {quoted(columns.heading('count'))} times column {key}, so the quantities would "
                f"count twice. Say --column {key}={read_as} in its place, or --column {count}=ignore if the "
                f"sizes and the tolerances are both of all the parts of a row; if it is chance, say --column "
                f"{count}=count --column {key}=ignore"
            )
        elif role == "width" and columns.products and not ("tol" in columns.index or columns.is_said(role)):
            key = columns.key(index)
            message = (
                f"is this the whole band of one part, or the ± of all in its row? Say --column {key}=width "
                f"for one, or --column {columns.key(min(columns.products))}=nominal --column {key}=tol "
                f"--column {count}=ignore for all"
            )
        else:
            continue
        yield Doubt(table.problem(table.heading_row, index, message), None)
