"""``python -m irs`` is the ``irs`` command."""

import sys

from irs.publish.cli import main

sys.exit(main())
