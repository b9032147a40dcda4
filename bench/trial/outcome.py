"""What came of a trial, and the tables that say so."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

# How far a design's cost may lie above LQG's and above its bound, since one test run is only a sample.
OVER_LQG, OVER_BOUND = 1.05, 1.1

COLUMNS = [
    "Case",
    "Hz",
    "Start-up LQG",
    "Observer",
    "DRInC",
    "Over LQG",
    "Over its bound",
    "Processor time",
    "Peak memory",
]


@dataclass(frozen=True)
class Outcome:
    """A cost is infinite if the robot fell, and NaN if it was not measured."""

    case: str
    hertz: float
    probed: bool
    status: str  # of the design, or not_held or error
    message: str = ""
    floor: float = math.nan
    start_up: float = math.nan
    observer: float = math.nan
    cost: float = math.nan
    bound: float = math.nan
    seconds: float = math.nan
    peak_bytes: float = math.nan

    def cells(self) -> list[str]:
        cells = [self.case + ", probed" * self.probed, f"{self.hertz:g}"]
        if self.status in ("not_held", "error"):
            return [*cells, self.message]
        cells += [ratio(self.start_up, self.floor), ratio(self.observer, self.floor)]
        if self.status == "optimal":
            cells += [ratio(self.cost, other) for other in (self.floor, self.start_up, self.bound)]
        else:
            cells += [self.status, "", "" if self.status == "needs_probing" else self.message]
        return [*cells, f"{self.seconds:.1f} s", f"{self.peak_bytes / 1e6:.0f} MB"]


def ratio(cost: float, other: float) -> str:
    if math.isinf(cost):
        return "falls"
    return f"{cost / other:.2f}" if math.isfinite(cost + other) else "–"


def row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def heading(columns: list[str]) -> str:
    return f"{row(columns)}\n{'|---' * len(columns)}|"


def summary(outcomes: list[Outcome]) -> str:
    """Counts over the builds that LQG holds. A fall also counts as worse than LQG and above the bound."""
    counts: dict[str, Callable[[Outcome], bool]] = {
        "Held by LQG": lambda o: True,
        "Designed": lambda o: o.status == "optimal",
        "Refused": lambda o: o.status == "needs_probing",
        "Failed": lambda o: o.status not in ("optimal", "needs_probing"),
        f"Over {OVER_LQG} of LQG": lambda o: o.cost > OVER_LQG * o.start_up,
        f"Over {OVER_BOUND} of the bound": lambda o: o.cost > OVER_BOUND * o.bound,
        "Fallen": lambda o: math.isinf(o.cost),
    }
    lines = [heading(["Record", "Builds", *counts, "Median over LQG", "Median over the floor"])]
    for probed in sorted({o.probed for o in outcomes}):
        tried = [o for o in outcomes if o.probed == probed]
        held = [o for o in tried if o.status != "not_held"]
        designed = [o for o in held if o.status == "optimal"]
        cells = ["Probed" if probed else "Not probed", str(len(tried))]
        cells += [str(sum(map(counted, held))) for counted in counts.values()]
        for ratios in (
            [o.cost / o.start_up for o in designed],
            [o.cost / o.floor for o in designed if math.isfinite(o.floor)],
        ):
            cells.append(f"{median(ratios):.2f}" if ratios else "–")
        lines.append(row(cells))
    return "\n".join(lines)
