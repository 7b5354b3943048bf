"""A script that runs a kernel, and ends it with all that it has started once papermill is gone.

Jupyter starts each kernel in a session of its own, so neither Ctrl-C nor a closed terminal reaches it.
The kernel's own watch on its parent fails under a service manager before ipykernel 7, and in any version
while a cell holds Python's global lock. This script is started in the kernel's place, with the kernel's
command as its arguments.
"""

import os
import signal
import subprocess
import sys
import time

if __name__ == "__main__":
    # Jupyter signals the whole process group, but means the kernel, which would inherit SIG_IGN.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    papermill = int(os.environ["JPY_PARENT_PID"])
    kernel = subprocess.Popen(sys.argv[1:], env=os.environ | {"JPY_PARENT_PID": str(os.getpid())})
    while os.getppid() == papermill and kernel.poll() is None:
        time.sleep(0.05)
    os.killpg(os.getpid(), signal.SIGKILL)
