"""Running an outside program: the only code in `tol` that starts one."""
