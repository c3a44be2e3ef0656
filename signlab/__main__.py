"""``python -m signlab`` is the ``signlab`` command."""

import sys

from signlab.study.cli import main

if __name__ == "__main__":
    sys.exit(main())
