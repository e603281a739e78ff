"""How a probability answers small changes to one part at a time.

Start with `changes`, which says what is asked and what comes back, and `choice`, which picks among the other
modules.
"""
