"""Published linear models, under white noise or under that and a drifting load."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm, logm
from scipy.signal import lfilter

from bench.trial.command import Command
from bench.trial.linear import LQG, Array, Load, Model, drifting
from bench.trial.rig import RECORD_SEED, TEST_SEED

ENTRIES = tomllib.loads(Path(__file__).with_name("plants.toml").read_text())


def discretised(entry: dict[str, Any], period: float) -> list[Array]:
    n, m = np.shape(entry["B"])
    both = np.pad(np.hstack([entry["A"], entry["B"]]), ((0, m), (0, 0))).astype(float)
    if not entry.get("discrete"):
        both = expm(both * period)
    elif period != entry["period"]:
        both[n:, n:] = np.eye(m)
        both = expm(logm(both).real * period / entry["period"])
    return np.hsplit(both[:n], [n])


class Plant:
    """At another rate the record lasts as long, and w, the delay and the load are the same per second."""

    def __init__(self, name: str, loaded: bool, rate: float | None, drinc: Command) -> None:
        entry = ENTRIES.get(ENTRIES[name].get("like"), {}) | ENTRIES[name]
        self.entry, self.drinc = entry, drinc
        self.period = 1 / rate if rate else entry["period"]
        stretch = self.period / entry["period"]
        self.delay = round(entry.get("delay", 0) / stretch)

        A, B = discretised(entry, self.period)
        weights, noise = np.array(entry["weights"], float), np.array(entry["noise"], float)
        noise[: len(A)] *= np.sqrt(stretch)
        C = np.array(entry.get("C", np.eye(len(A))), float)
        self.own = Model(A, B, C, np.diag(weights) if weights.ndim == 1 else weights, noise, self.period)
        model = self.own.with_feedthrough(np.array(entry["D"], float)) if "D" in entry else self.own
        self.model = model.delayed(self.delay)

        self.size = entry["load"] if loaded else 0.0
        self.pole = np.exp(-self.period / entry["load_seconds"])
        self.recorded, self.tested = self.noise(RECORD_SEED), self.noise(TEST_SEED)

    def noise(self, seed: int) -> dict[str, Array]:
        random, (n, m) = np.random.default_rng(seed), self.own.B.shape
        steps = round(self.entry["record_seconds"] / self.period)
        white = random.normal(0, self.own.noise, (steps, len(self.own.noise)))
        kicks = random.normal(0, self.size, (steps, m))
        # The first kick has the drift's whole size, so the drift is stationary.
        kicks[1:] *= np.sqrt(1 - self.pole**2)
        load = self.size + lfilter([1], [1, -self.pole], kicks, axis=0)
        return {"w": white[:, :n] + load @ self.own.B.T, "v": white[:, n:]}

    def parameters(self) -> dict[str, Any]:
        own = self.own
        plant = {"A": own.A, "B": own.B, "C": own.C, "period": self.period, "delay": self.delay}
        sections = {"plant": plant, "cost": {"weights": own.weights}, "noise": {"guess": own.noise}}
        if "D" in self.entry:
            plant["D"] = np.array(self.entry["D"])
        if "limits" in self.entry:
            reach = np.array(self.entry["limits"], float)
            sections["limits"] = {"lower": -reach, "upper": reach}
        return sections

    def simulate(self, noise: dict[str, Array], *arguments: str | Path) -> float:
        answer = self.drinc.ask(
            "simulate", "--replay", self.drinc.write_table("noise.csv", **noise), *arguments
        )
        if "cost" not in answer:
            raise RuntimeError(answer["message"])
        return float(answer["cost"])

    def record(self, probed: bool) -> tuple[Array, Array]:
        path = self.drinc.folder / "simulated.csv"
        self.simulate(self.recorded, "--no-states", "-o", path)
        names, table = (
            path.read_text().partition("\n")[0].split(","),
            np.loadtxt(path, delimiter=",", skiprows=1),
        )
        u, y = (table[:, [name[0] == symbol for name in names]] for symbol in "uy")
        return u, y

    def cost(self, lqg: LQG, noise: dict[str, Array]) -> float:
        """The loop is linear, so one product makes a step. Its state is [x; the predicted estimate]."""
        model, n = self.model, len(self.model.A)
        states = n + len(lqg.A)
        x, predicted, w, v = np.vsplit(
            np.eye(states + len(self.own.noise)), [n, states, states + len(self.own.A)]
        )
        estimate = predicted + lqg.kalman @ (model.C @ x + v - lqg.C @ predicted)
        u = lqg.gain @ estimate
        step = np.vstack([model.A @ x + model.B @ u + np.eye(n, len(w)) @ w, lqg.A @ estimate + lqg.B @ u])
        rows = np.hstack([np.zeros((len(noise["w"]), states)), noise["w"], noise["v"]])
        rows[0, states - 1] = 1
        for now, following in zip(rows, rows[1:, :states], strict=False):
            np.dot(step, now, out=following)
        signals = rows @ np.vstack([x, u]).T
        return float(np.mean(np.sum(signals @ model.weights * signals, axis=1)))

    def floor(self) -> float:
        push, unit = self.own.B, np.eye(self.own.B.shape[1])
        load = Load(
            self.pole * unit, self.size**2 * (1 - self.pole**2) * unit, push, self.size * push.sum(axis=1)
        )
        return self.cost(LQG(self.model, load), self.tested)

    def start_up(self) -> float:
        return self.simulate(self.tested)

    def observer(self) -> float:
        likely = self.entry["load"] ** 2 * (1 - self.pole**2)
        tried = [LQG(self.model, drifting(self.own.B, likely * factor)) for factor in np.logspace(-6, 3, 10)]
        return self.cost(min(tried, key=lambda lqg: self.cost(lqg, self.recorded)), self.tested)

    def designed(self, controller: Path) -> float:
        return self.simulate(self.tested, "--controller", controller)
