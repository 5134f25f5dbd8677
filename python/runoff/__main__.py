import sys

from runoff.cli import main

sys.exit(main())
