"""``python -m sfcmatrix``."""

import sys

from sfcmatrix._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
