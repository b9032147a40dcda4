"""How a robot was built, as against how it was modelled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from bench.trial.linear import Array


@dataclass(frozen=True)
class Build:
    mass: float = 1  # over the model's, for every mass and inertia
    gain: float = 1  # of the motors, over the model's
    lag: float = 0  # the motors' time constant, in seconds
    delay: float = 0  # in seconds; the physics rounds it to its own step
    friction: float = 0  # dry, in each driven joint, as a share of its motor's reach
    resonance: float = 0  # in Hz, between each motor and the body
    damping: float = 0.1  # the ratio of that resonance
    # The share of the force that passes through it. 1 is an elastic drive. Below 0 it acts as a sprung
    # mass does, which leaves the body lighter above the resonance.
    coupling: float = 1

    def __str__(self) -> str:
        parts = {
            f"mass {self.mass:.2f}": self.mass != 1,
            f"gain {self.gain:.2f}": self.gain != 1,
            f"lag {1000 * self.lag:.0f} ms": self.lag,
            f"delay {1000 * self.delay:.0f} ms": self.delay,
            f"friction {self.friction:.1%}": self.friction,
            f"{self.resonance:.0f} Hz damped {self.damping:.2f} coupled {self.coupling:.2f}": self.resonance,
        }
        return ", ".join(part for part, differs in parts.items() if differs)

    def drive(self) -> tuple[Array, Array]:
        """F and h of a motor: v = [state; command] follows dv/dt = Fv, and h·v reaches the body."""
        order = bool(self.lag) + 2 * bool(self.resonance)
        F, unit = np.zeros((order + 1, order + 1)), np.eye(order + 1)
        output = self.gain * unit[-1]
        if self.lag:
            F[0], output = (output - unit[0]) / self.lag, unit[0]
        if self.resonance:
            position, speed, omega = unit[-3], unit[-2], 2 * np.pi * self.resonance
            F[-3], F[-2] = omega * speed, omega * (output - position - 2 * self.damping * speed)
            output = output + self.coupling * (position - output)
        return F, output

    def motor(self, period: float, substeps: int) -> Array:
        """One period of a motor: the map from [state; command] to [next state; mean output in each substep].

        The state is the drive's, and then the commands under way, oldest first.
        """
        F, output = self.drive()
        order, substep = len(F) - 1, period / substeps
        late = round(self.delay / substep)
        flow = expm(np.block([[F * substep, np.zeros((order + 1, 1))], [output, 0]]))[:, :-1]
        state, commands = np.vsplit(np.eye(order + math.ceil(late / substeps) + 1), [order])
        outputs = []
        for k in range(substeps):
            moved = flow @ np.vstack([state, commands[(k - late) // substeps - 1]])
            state = moved[:order]
            outputs.append(moved[-1])
        return np.vstack([state, commands[1:], *outputs])


BUILDS = {
    "exact": Build(),
    "close": Build(mass=1.05, gain=0.97, lag=0.005),
    "built": Build(mass=1.2, gain=0.85, lag=0.02),
    "lighter": Build(mass=0.8, lag=0.005),
    "stronger": Build(gain=1.25, lag=0.005),
    "delayed": Build(delay=0.01),
    "sticky": Build(friction=0.02),
    "elastic": Build(resonance=35),
    "sprung": Build(resonance=8, coupling=-0.25),
}


def drawn(seed: int) -> Build:
    """Mass and gain within 30%, up to 30 ms of lag or of delay, friction and a resonance."""
    uniform = np.random.default_rng([seed, 0]).uniform
    late, lagging = uniform(0, 0.03), uniform() < 0.5
    return Build(
        mass=uniform(0.7, 1.3),
        gain=uniform(0.7, 1.3),
        lag=late * lagging,
        delay=late * (1 - lagging),
        friction=uniform(0, 0.02),
        resonance=uniform(5, 40),
        damping=uniform(0.05, 0.3),
        coupling=uniform(-0.5, 1),
    )
