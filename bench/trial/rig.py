"""What a trial needs of a plant or a robot."""

from pathlib import Path
from typing import Any, Protocol

from bench.trial.linear import Array

RECORD_SEED, TEST_SEED = 1, 2


class NotHeld(Exception):
    """The start-up LQG is unstable on the robot, or lets it fall, so there is no record."""


class Rig(Protocol):
    """Costs are those of a step, on the true state, under the disturbances of the test's seed."""

    period: float

    def parameters(self) -> dict[str, Any]:
        """What the user believes, as the sections of a parameter file."""

    def record(self, probed: bool) -> tuple[Array, Array]:
        """The u and y of a run under the start-up LQG. Only a robot can be probed."""

    def floor(self) -> float:
        """The cost of the LQG that is told the true model and the disturbance's true spectrum."""

    def start_up(self) -> float:
        """The cost of the start-up LQG."""

    def observer(self) -> float:
        """The cost of LQG with a drifting load, whose intensity is the best one on the record's seed."""

    def designed(self, controller: Path) -> float:
        """The cost of a controller file."""
