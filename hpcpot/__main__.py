import sys

from hpcpot.cli.main import main

sys.exit(main())
