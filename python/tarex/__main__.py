"""The `tarex` command."""

import signal
import sys

from . import _native

# That of a Rust program, which has printed the panic's message by then.
PANIC_STATUS = 101


def main() -> int:
    """Run the command line, and give its exit status."""
    # Python's own handler would wait until the command has finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return _native.main(["tarex", *sys.argv[1:]])
    except _native.Panic:
        return PANIC_STATUS


if __name__ == "__main__":
    sys.exit(main())
