"""What `tol` exits with."""

MET = 0
MISSED = 1
BAD_INPUT = 2
UNTRUSTWORTHY = 3
# As a shell reports a death by SIGINT and by SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141
