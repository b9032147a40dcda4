"""The drinc command, used as a user would."""

import ctypes
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.trial.linear import Array


@dataclass(frozen=True)
class Command:
    """Works on the files of one folder."""

    program: Path
    folder: Path

    def write_parameters(self, sections: dict[str, Any]) -> None:
        def text(value: Array) -> str:
            return "; ".join(" ".join(map(str, row)) for row in np.atleast_2d(value).tolist())

        document = {"/**": {"ros__parameters": sections}}
        (self.folder / "params.yaml").write_text(json.dumps(document, default=text, indent=1))

    def write_table(self, name: str, **signals: Array) -> Path:
        header = [f"{symbol}{i + 1}" for symbol, values in signals.items() for i in range(values.shape[1])]
        path = self.folder / name
        np.savetxt(
            path, np.hstack(list(signals.values())), "%.12g", ",", header=",".join(header), comments=""
        )
        return path

    def ask(self, verb: str, *arguments: str | Path) -> dict[str, Any]:
        """The JSON answer, with `processor_seconds` and `peak_bytes` added."""
        line = [self.program, verb, self.folder / "params.yaml", *arguments, "--json"]
        done = subprocess.run(
            [sys.executable, "-IS", Path(__file__).with_name("measure.py"), *line],
            capture_output=True,
            text=True,
        )
        answer, _, usage = done.stdout.rstrip().rpartition("\n")
        if not answer.strip():
            raise RuntimeError(f"drinc {verb} gave no answer: {done.stderr}")
        seconds, peak = map(float, usage.split())
        return json.loads(answer) | {"processor_seconds": seconds, "peak_bytes": peak}


class Exported:
    """A controller file, exported as C and compiled."""

    def __init__(self, drinc: Command, controller: Path, inputs: int) -> None:
        source, library = controller.with_suffix(".c"), controller.with_suffix(".so")
        subprocess.run([drinc.program, "export", controller, "-o", source], check=True)
        program = f'#include "{source.name}"\ndrinc_state state;\n'
        compiler = [
            "cc",
            "-O2",
            "-shared",
            "-fPIC",
            "-I",
            str(source.parent),
            "-x",
            "c",
            "-",
            "-o",
            str(library),
        ]
        subprocess.run(compiler, input=program, text=True, check=True)
        self.library = ctypes.CDLL(str(library))
        self.state = ctypes.byref(ctypes.c_char.in_dll(self.library, "state"))
        self.u = np.zeros(inputs)

    def reset(self) -> None:
        self.library.drinc_reset(self.state)

    def command(self, y: Array) -> Array:
        self.library.drinc_step(self.state, y.ctypes, self.u.ctypes)
        return self.u

    def applied(self, u: Array) -> None:
        self.library.drinc_applied(self.state, u.ctypes)
