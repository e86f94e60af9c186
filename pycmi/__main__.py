"""``python -m pycmi``."""

import sys

from pycmi.cli import main

if __name__ == "__main__":
    sys.exit(main())
