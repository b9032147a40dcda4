"""Make the ROS 2 wheels in this virtual environment usable from C and CMake.

They were built to be imported from Python, on another machine.
"""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)


def patchelf(*args: str | Path) -> str:
    """Run the environment's patchelf and return what it prints."""
    return subprocess.check_output([PREFIX / "bin/patchelf", *args], text=True)


def unlink_from_python() -> None:
    """Drop rcl's needless links to Python bindings, which only load inside an interpreter."""
    for name in ("rcl", "rcl_action", "rcl_lifecycle"):
        library = PREFIX / f"lib/lib{name}.so"
        for needed in patchelf("--print-needed", library).split():
            if needed.endswith("__rosidl_generator_py.so"):
                patchelf("--remove-needed", needed, library)


def localise_include_folders() -> None:
    """Point the CMake exports at this Python's headers instead of the builder's."""
    headers = sysconfig.get_path("include")
    if not Path(headers, "Python.h").exists():
        sys.exit("drinc: Python's headers are missing; on Debian and Ubuntu install python3-dev")

    def local(match: re.Match[str]) -> str:
        return numpy.get_include() if "numpy" in match[0] else headers

    for export in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        export.write_text(re.sub(r'/opt/python/[^";]+', local, export.read_text()))


if __name__ == "__main__":
    unlink_from_python()
    localise_include_folders()
