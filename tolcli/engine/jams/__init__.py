"""How the failures of a mechanism divide, and which contacts jam. Start with `assembling`."""
