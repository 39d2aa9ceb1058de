import sys

from poslp.cli import main

sys.exit(main())
