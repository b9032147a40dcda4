"""Solve small instances of the paper's example with drinc and with general solvers, and compare."""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.sdp.theorem import Array, Instance, programme

LOW, HIGH = -0.2, 1.0
# The aims. The one for speed applies from FULL_SIZE windows on.
AGREEMENT, SPEED_UP, FULL_SIZE = 1e-5, 1000, 10
# SCS's default accuracy of 1e-4 would not give five digits.
PEERS: dict[str, dict[str, float]] = {"CLARABEL": {}, "SCS": {"eps": 2e-8, "max_iters": 10**7}}


def draw(windows: int, horizon: int, seed: int) -> Instance:
    """Return the paper's plant with its bimodal noise. The limit on x1 is still to be set."""
    rng, d = np.random.default_rng(seed), 3 * (horizon + 1)
    noise = rng.normal(0, 0.1, (windows, d)) + 0.8 * (rng.random((windows, d)) < 0.25)
    return Instance(
        a=np.array([[1.0, 1], [0, 1]]),
        b=np.array([[0.0], [1]]),
        c=np.array([[1.0, 0]]),
        # Cost and limits are in units that bring their multipliers near 1. In the paper's, SCS stalls.
        weights=np.array([1.0, 4, 1]) / 5000,
        limit_rows=np.array([[1.0, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]) / 64,
        limit_bounds=np.array([0.0, 0, 1, 1]),
        support_rows=np.vstack([np.eye(d), -np.eye(d)]),
        support_bounds=np.repeat([HIGH, -LOW], d),
        windows=np.where((noise < LOW) | (noise > HIGH), rng.uniform(LOW, HIGH, noise.shape), noise),
        horizon=horizon,
        radius=0.1,
        risk=0.1,
    )


def spell(matrix: Array) -> str:
    return "; ".join(" ".join(map(str, row)) for row in matrix)


def design(drinc: str, p: Instance, folder: Path) -> tuple[dict[str, Any], float]:
    """Return the command's answer and its whole running time."""
    parameters = {
        "plant": {"A": spell(p.a), "B": spell(p.b), "C": spell(p.c), "period": 1.0},
        "cost": {"weights": p.weights.tolist()},
        "limits": {"matrix": spell(p.limit_rows), "bound": p.limit_bounds.tolist(), "risk": p.risk},
        "noise": {"lower": [LOW] * 3, "upper": [HIGH] * 3, "scale": [1.0] * 3},
        "design": {
            "horizon": p.horizon,
            "stride": 1,
            "radius": p.radius,
            "offset": False,
            "disk_margin": 0.0,
        },
    }
    (folder / "params.yaml").write_text(json.dumps({"/**": {"ros__parameters": parameters}}))
    steps, lines = p.horizon + 1, ["run,w1,w2,v1"]
    for run, xi in enumerate(p.windows):
        lines += [f"{run},{xi[2 * t]},{xi[2 * t + 1]},{xi[2 * steps + t]}" for t in range(steps)]
    (folder / "samples.csv").write_text("\n".join(lines) + "\n")
    command = [drinc, "design", "params.yaml", "--samples", "samples.csv", "-o", "controller.json", "--json"]
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return json.loads(done.stdout), seconds


def compare(drinc: str, p: Instance, folder: Path, peers: list[str], patience: float) -> bool:
    """Print one row for each solver, and report whether both aims are met."""
    # Halfway between the tightest limit that can be met and the one at which it stops binding.
    tightest = design(drinc, p, folder)[0]["shortfall"]
    design(drinc, replace(p, limit_bounds=np.ones(4)), folder)
    slack = 1 + json.loads((folder / "controller.json").read_text())["certificate"]["cvar_bound"]
    p = replace(p, limit_bounds=np.array([(tightest + slack) / 2] * 2 + [1.0] * 2))
    runs = [design(drinc, p, folder) for _ in range(21)]
    objective = runs[0][0]["objective"]
    whole = statistics.median(seconds for _, seconds in runs)
    size = f"{len(p.windows)}, {p.horizon}"
    print(f"| {size} | drinc | {objective:.8g} | | {whole:.4f} | |", flush=True)
    met = True
    for peer in peers:
        began = time.process_time()
        problem = programme(p)
        limit = {"time_limit_secs" if peer == "SCS" else "time_limit": patience}
        value = problem.solve(solver=peer, **PEERS[peer], **limit)
        total, inner = time.process_time() - began, problem.solver_stats.solve_time
        difference, finished = abs(value / objective - 1), inner < 0.99 * patience
        cells = [
            size,
            f"{peer}, {problem.status if finished else 'out of time'}",
            f"{value:.8g}",
            f"{difference:.0e}",
        ]
        cells += [f"{total:.1f}", f"{total / whole:.0f}"]
        print("|", " | ".join(cells), "|", flush=True)
        met = met and (difference <= AGREEMENT or not finished)
        met = met and (total / whole >= SPEED_UP or len(p.windows) < FULL_SIZE)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drinc", type=Path, help="the built command")
    parser.add_argument("--sizes", nargs="+", default=["2,4", "10,5"], help="windows and horizon, as N,T")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--patience", type=float, default=120, help="seconds that a peer may take")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("| N, T | Solver | Optimum | Difference | Processor time, end to end (s) | Times ours |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        drinc = str(arguments.drinc.resolve())
        met = []
        for size in arguments.sizes:
            windows, horizon = map(int, size.split(","))
            instance = draw(windows, horizon, arguments.seed)
            met.append(compare(drinc, instance, Path(folder), arguments.peers, arguments.patience))
    if not all(met):
        sys.exit(f"the optima differ by more than {AGREEMENT}, or a ratio of times is below {SPEED_UP}")


if __name__ == "__main__":
    main()
