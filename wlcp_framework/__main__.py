"""`python -m wlcp_framework` is the `wlcp` command."""

import sys

from wlcp_framework.cli import main

if __name__ == "__main__":
    sys.exit(main())
