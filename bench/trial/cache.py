"""Results that do not depend on drinc, kept so that the next run need not simulate them again."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.trial.linear import Array

# A change to any of these makes all that was kept stale.
SOURCES = ["body.py", "build.py", "linear.py", "rig.py", "robots.py", "*.xml", "requirements.txt"]


class Cache:
    def __init__(self, folder: Path) -> None:
        files = [file for pattern in SOURCES for file in sorted(Path(__file__).parent.glob(pattern))]
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
        self.folder = folder / f"cache-{digest[:10]}"
        self.folder.mkdir(exist_ok=True)

    def array(self, name: str, compute: Callable[[], Array | float]) -> Array:
        path = self.folder / f"{name}.npy"
        if not path.exists():
            # The rename keeps an interrupted run from leaving half a file.
            partial = path.with_suffix(".partial.npy")
            np.save(partial, compute())
            partial.rename(path)
        return np.load(path)

    def number(self, name: str, compute: Callable[[], float]) -> float:
        return float(self.array(name, compute))
