"""The assembly as mathematics. It only describes: it knows nothing of files or of methods.

Start with `assembly`, which holds the dimensions (`dimension`) and the requirements (`formula/`), and turns
those into margins (`margin`). `assumptions` makes a `population` of parts from the dimensions. The engine
takes margins and a population.
"""
