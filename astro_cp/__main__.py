"""``python -m astro_cp`` is the ``astro-cp`` command."""

import sys

from astro_cp._cli import main

if __name__ == "__main__":
    sys.exit(main())
