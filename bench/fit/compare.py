"""Scores `drinc fit` without a model beside SIPPY's subspace methods.

The folder holds pairs NAME.csv and NAME-test.csv, with columns u1… and y1…. A model is made from the first.
Its score is 100·(1 − ‖y − ŷ‖/‖y − mean‖) for a free simulation of the second from its best start, with
the first's means taken off.
"""

import argparse
import contextlib
import dataclasses
import io
import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from sippy_unipi import system_identification

METHODS = ("N4SID", "MOESP", "CVA", "PARSIM-K")
ORDERS = range(2, 9)


@dataclasses.dataclass
class Model:
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    delays: np.ndarray
    name: str


def read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    u, y = (np.column_stack([table[n] for n in table.dtype.names or () if n[0] == kind]) for kind in "uy")
    return u, y


def score(model: Model, u: np.ndarray, y: np.ndarray) -> float:
    rows = np.arange(len(u))
    acting = np.column_stack([u[np.maximum(rows - delay, 0), j] for j, delay in enumerate(model.delays)])
    x, power, forced, free = np.zeros(len(model.a)), np.eye(len(model.a)), [], []
    with np.errstate(all="ignore"):
        for command in acting:
            forced.append(model.c @ x)
            free.append(model.c @ power)
            x, power = model.a @ x + model.b @ command, model.a @ power
        effect, miss = np.vstack(free), (y - np.array(forced)).ravel()
        if not np.abs(effect).max() + np.abs(miss).max() < 1e100:
            return -np.inf
    miss = (miss - effect @ np.linalg.lstsq(effect, miss, rcond=None)[0]).reshape(y.shape)
    return float(np.mean(100 * (1 - np.linalg.norm(miss, axis=0) / np.linalg.norm(y - y.mean(0), axis=0))))


def fitted(drinc: Path, log: Path) -> tuple[Model, float]:
    """The command's model, and the processor seconds that it took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        arguments = [
            "fit",
            "--set=plant.period=1",
            f"--samples={log}",
            f"--output={folder}/fitted.yaml",
            "--json",
        ]
        answer = json.loads(subprocess.run([drinc, *arguments], capture_output=True, check=False).stdout)
    if "plant" not in answer:
        raise SystemExit(f"{log}: {answer['message']}")
    a, b, c = (np.array(answer["plant"][key]) for key in "ABC")
    delays = np.broadcast_to(answer["plant"].get("delay", 0), b.shape[1])
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return Model(a, b, c, delays, f"order {len(a)}, delay {delays.max()}"), seconds


def subspace(u: np.ndarray, y: np.ndarray, method: str, order: int) -> Model:
    with contextlib.redirect_stdout(io.StringIO()):
        found = system_identification(y.T.copy(), u.T.copy(), method, SS_fixed_order=order)
    return Model(found.A, found.B, found.C, np.zeros(u.shape[1], int), f"{method} {order}")


def compare(drinc: Path, log: Path, test: Path) -> str:
    (u, y), (test_u, test_y) = read(log), read(test)
    u, y, test_u, test_y = u - u.mean(0), y - y.mean(0), test_u - u.mean(0), test_y - y.mean(0)
    ours, seconds = fitted(drinc, log)

    # SIPPY gets the choice that the command makes: on the last 30% of the log.
    start, cut = time.process_time(), int(0.7 * len(u))
    settings = [(method, order) for method in METHODS for order in ORDERS]
    chosen = subspace(
        u, y, *max(settings, key=lambda s: score(subspace(u[:cut], y[:cut], *s), u[cut:], y[cut:]))
    )
    theirs = time.process_time() - start
    best = max((subspace(u, y, *s) for s in settings), key=lambda model: score(model, test_u, test_y))
    cells = [f"{score(model, test_u, test_y):.0f}% ({model.name})" for model in (ours, chosen, best)]
    return f"| {log.stem} | {' | '.join(cells)} | {seconds / theirs:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drinc", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    tests = sorted(arguments.folder.glob("*-test.csv"))
    if not tests:
        parser.error(f"{arguments.folder} has no file NAME-test.csv")
    print("| Log | drinc | SIPPY, chosen on held-out data | SIPPY, best on the test | Time over SIPPY's |")
    print("|---|---|---|---|---|")
    for test in tests:
        print(
            compare(arguments.drinc, test.with_name(test.name.replace("-test.csv", ".csv")), test), flush=True
        )


if __name__ == "__main__":
    main()
