"""Record under the start-up LQG, design with every setting automatic, and score on other noise.

The log has no states. Costs are on the true state, and are given over the floor: the cost of the LQG that is
told the disturbance's true spectrum. Time and memory are those of the whole `drinc design` command.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from bench.trial.command import Command
from bench.trial.plants import ENTRIES, Plant
from bench.trial.rig import Rig
from bench.trial.robots import TASKS, Robot

COLUMNS = [
    "Case",
    "Hz",
    "Start-up LQG",
    "Observer",
    "DRInC",
    "Cost over its bound",
    "Processor time",
    "Peak memory",
]


def trial(rig: Rig, drinc: Command, options: argparse.Namespace) -> list[str]:
    drinc.write_parameters(rig.parameters())
    u, y = rig.record()
    y[np.random.default_rng(0).random(len(y)) < options.lost] = np.nan
    log, controller = drinc.write_table("log.csv", u=u, y=y), drinc.folder / "controller.json"
    settings = [f"--set={setting}" for setting in ["design.model=given", *options.set]]
    answer = drinc.ask(
        "design", "--samples", log, "-o", controller, "--time-limit", options.time_limit, *settings
    )

    floor = rig.floor()
    cells = [f"{rig.start_up() / floor:.2f}", f"{rig.observer() / floor:.2f}"]
    if answer["status"] == "optimal":
        cost = rig.designed(controller)
        cells += [f"{cost / floor:.2f}", f"{cost / answer['certificate']['cost_bound']:.2f}"]
    else:
        cells += [answer["status"], answer["message"]]
    return [*cells, f"{answer['processor_seconds']:.1f} s", f"{answer['peak_bytes'] / 1e6:.0f} MB"]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/trial/run", description=__doc__)
    parser.add_argument("kind", choices=["plants", "robots"])
    parser.add_argument("names", nargs="*", help="the models or robots to try (default all)")
    parser.add_argument(
        "--rate", type=float, action="append", help="in Hz, in place of each one's own; may be repeated"
    )
    parser.add_argument(
        "--lost", type=float, default=0, help="the share of the record's measurements that is lost"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a parameter of the design"
    )
    parser.add_argument("--time-limit", default="120", help="the seconds after which a design is given up")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep each case's files in a folder under this"
    )
    parser.add_argument(
        "--drinc", type=Path, required=True, help="the command to try (default the one just built)"
    )
    options = parser.parse_args()
    known = list(ENTRIES if options.kind == "plants" else TASKS)
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if not 0 <= options.lost < 1 or not all(0 < rate <= 1e5 for rate in options.rate or []):
        parser.error("--lost must be from 0 to below 1, and --rate above 0 and at most 100000")
    options.names = options.names or known
    return options


def main() -> None:
    options = parse()
    kinds: dict[str, Callable[[str, float | None, Command], Rig]] = {"robot": Robot}
    if options.kind == "plants":
        kinds = {"white": partial(Plant, loaded=False), "load": partial(Plant, loaded=True)}
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for name, rate, kind in product(options.names, options.rate or [None], kinds):
            folder = Path(
                options.keep or scratch, f"{name}-{kind}" + (f"-{rate:g}" if rate else "")
            ).absolute()
            folder.mkdir(parents=True, exist_ok=True)
            drinc = Command(options.drinc.absolute(), folder)
            rig = kinds[kind](name, rate, drinc)
            try:
                cells = trial(rig, drinc, options)
            except RuntimeError as error:
                cells, failed = [str(error)], True
            print(f"| {' | '.join([rig.name, f'{1 / rig.period:g}', *cells])} |", flush=True)
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
