"""Lets `python -m recorder_sync` run the command."""

import sys

from recorder_sync.cli import main

sys.exit(main())
