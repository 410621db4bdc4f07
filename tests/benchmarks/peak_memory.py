"""Runs a command and prints its peak megabytes on standard error.

A process's peak starts at that of its parent, so the parent has to be as small as this one.
"""

import os
import sys

_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
