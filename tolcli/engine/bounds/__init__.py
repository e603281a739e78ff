"""What holds whatever the processes do.

Start with `ranges`: the worst case and the RSS of a requirement. `upper_bound` is the defect probability at
the worst conforming batches, which `worst_tilts` extends to the readings of a drawing. `output_tolerance` has
the rules that need only the parts' limits.
"""
