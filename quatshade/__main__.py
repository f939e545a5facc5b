import sys

from quatshade.cli import main

sys.exit(main())
