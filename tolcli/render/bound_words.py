"""What each rule of `bound` is called, and what it assumes of the parts."""

RULE_WORDS = {
    "worst_case": ("worst case", "any"),
    "rss": ("RSS", "normal"),
    "bender": ("Bender", "near normal"),
    "airbus": ("Airbus", "uniform"),
    "hoeffding": ("Hoeffding", "centred"),
    "lipschitz": ("Lipschitz", "peaked"),
    "quadratic": ("quadratic", "peaked"),
    "chernov": ("Chernov", "peaked"),
    "exact": ("exact", "uniform"),
}
# The JSON carries these sentences too.
ASSUMPTIONS = {
    "any": "within their limits, and nothing more",
    "centred": "independent, within their limits, and on average at the middle",
    "peaked": "also symmetric, and no more likely further out; uniform at worst",
    "uniform": "independent and uniform over their limits",
    "normal": "independent, centred and normal, with the limits at 3 sigma",
    "near normal": "as normal, but half as wide again",
}
