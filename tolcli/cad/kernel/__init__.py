"""OpenCascade, which runs in a child process. The rest of the product sees only `running` and `messages`."""
