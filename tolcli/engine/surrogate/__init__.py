"""An outside program as a surrogate model: a fit through its table of runs.

Start with `model`, which makes the fit (`fit/`) a node of a formula. `errors` finds, on the assemblies of a
`pool`, what the fit's error does to a probability; `intervals` and `caveats` report that; and `design` picks
the runs that would lessen it.
"""
