import sys

from hybcy.cli import main

sys.exit(main())
