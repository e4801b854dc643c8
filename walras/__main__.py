import sys

from walras.cli import main

sys.exit(main())
