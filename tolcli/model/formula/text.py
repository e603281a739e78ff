"""A formula written out again, for conditions that the user did not type."""

from tolcli.model.formula.nodes import Node, walk

_LONGEST_PIECE, _PAGE = 400, 20_000
_INFIX = ("mul", "div", "pow")


def formula_text(formula: Node, whole: bool = False) -> str:
    """Long pieces are left out: with `whole`, only those that would fill a page."""
    longest = _PAGE if whole else _LONGEST_PIECE
    texts: dict[Node, str] = {}
    for node in walk([formula]):
        text = _text(node, texts)
        # Shared pieces can make the written form grow exponentially.
        texts[node] = text if node is formula or len(text) <= longest else "(...)"
    return texts[formula]


def _text(node: Node, texts: dict[Node, str]) -> str:
    args = [texts[arg] for arg in node.args]
    if node.op == "variable":
        return node.name
    if node.op == "sum":
        pieces = [
            (weight, text if f"{abs(weight):.6g}" == "1" else f"{abs(weight):.6g}*{text}")
            for weight, text in zip(node.weights, args, strict=True)
        ]
        if node.constant or not pieces:
            pieces.append((node.constant, f"{abs(node.constant):.10g}"))
        joined = " ".join(f"{'-' if weight < 0 else '+'} {text}" for weight, text in pieces)
        return joined[2:] if joined[0] == "+" else "-" + joined[2:]
    if node.op in _INFIX:
        bare = [a.op not in ("sum", *_INFIX) or (a.is_constant and a.constant >= 0) for a in node.args]
        args = [text if plain else f"({text})" for text, plain in zip(args, bare, strict=True)]
    if node.operation and node.operation.written:
        return node.operation.written.format(*args)
    return f"{node.op}({', '.join(args)})"
