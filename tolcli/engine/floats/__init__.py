"""Play that sits wherever it happens to: `holds: random`.

The position becomes a formula of the dimensions and of some draws, so no method needs to know of it. Start at
`placing.py`.
"""
