"""`python -m backcloth`."""

import sys

from backcloth.siblings import ALL, load_siblings

if __name__ == "__main__":
    load_siblings(*ALL)
    from backcloth.cli import main

    sys.exit(main())
