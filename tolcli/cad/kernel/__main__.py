"""The child process: the path of a STEP file in, pickled messages out."""

import os
import pickle
import sys

from tolcli.cad.kernel.messages import Refusal


def main() -> None:
    # OpenCascade prints to standard output, so the messages take a copy of it, and it gets none.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def send(message: object) -> None:
        pickle.dump(message, channel)
        channel.flush()

    try:
        from tolcli.cad.kernel.solids import contents
    except ImportError as error:
        mend = "on Debian or Ubuntu, install libgl1" if "libGL" in str(error) else "install tolcli[cad] again"
        send(Refusal(f"OpenCascade cannot be loaded ({error}); {mend}"))
    else:
        send(contents(sys.argv[1], send))
    os._exit(0)  # freeing a large model takes long


if __name__ == "__main__":
    main()
