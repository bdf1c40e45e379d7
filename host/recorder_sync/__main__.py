import sys

from recorder_sync.cli import main

sys.exit(main())
