"""``python -m xsolar`` is the ``xsolar`` command."""

import sys

from xsolar.cli import main

if __name__ == "__main__":
    sys.exit(main())
