"""`python -m backcloth`."""

import sys

from backcloth.cli import main

if __name__ == "__main__":
    sys.exit(main())
