"""Single assemblies to look at: a worst case or a likeliest failure, with a size for every dimension and a
position for all play. They illustrate, and decide nothing. Start at `finding.py`.
"""
