"""The least value of a formula with no play, over limits and tolerance zones.

Start with `lowest`, which picks the method: `branch_and_bound` for a box of limits, and `searches`, on the
cone programmes of `conic`, for zones.
"""
