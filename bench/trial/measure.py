"""Run a command, then print its processor seconds and its peak bytes on a last line.

Linux counts a parent's memory towards its child's peak, so this stands between the trial and the command.
"""

import os
import sys

_, _, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss * 1024}")
