"""Record under the start-up LQG, design with every setting automatic, and score on other noise.

  plants   published models, under white noise and under a load
  robots   robots in MuJoCo, as modelled or as --build says
  builds   100 robots that are built at random, with a count of how they end

The log has no states. Costs are on the true state, and are given over the floor: the cost of the LQG that is
told the true model and the disturbance's true spectrum. Time and memory are those of the whole `drinc design`
command.
"""

import argparse
import json
import math
import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from bench.trial.build import BUILDS, drawn
from bench.trial.command import Command
from bench.trial.outcome import COLUMNS, Outcome, heading, row, summary
from bench.trial.plants import ENTRIES, Plant
from bench.trial.rig import NotHeld, Rig
from bench.trial.robots import TASKS, Robot

DRAWS = 100
PROBED = {"no": [False], "yes": [True], "both": [False, True]}


@dataclass(frozen=True)
class Case:
    title: str
    folder: str
    rig: Callable[[float | None, Command], Rig]


def cases(options: argparse.Namespace) -> list[Case]:
    if options.kind == "plants":
        return [
            Case(f"{name}, {noise}", f"{name}-{noise}", partial(Plant, name, noise == "load"))
            for name, noise in product(options.names, ["white", "load"])
        ]
    if options.kind == "robots":
        return [
            Case(f"{name}, {build}", f"{name}-{build}", partial(Robot, name, BUILDS[build]))
            for name, build in product(options.names, options.build or ["exact"])
        ]
    robots = {seed: list(TASKS)[seed % len(TASKS)] for seed in options.seeds}
    return [
        Case(f"{seed}: {name}, {drawn(seed)}", f"{name}-draw{seed}", partial(Robot, name, drawn(seed)))
        for seed, name in robots.items()
        if name in options.names
    ]


def trial(rig: Rig, drinc: Command, blank: Outcome, options: argparse.Namespace) -> Outcome:
    drinc.write_parameters(rig.parameters())
    u, y = rig.record(blank.probed)
    y[np.random.default_rng(0).random(len(y)) < options.lost] = np.nan
    prefix = "probed-" * blank.probed
    log, controller = (
        drinc.write_table(f"{prefix}log.csv", u=u, y=y),
        drinc.folder / f"{prefix}controller.json",
    )
    settings = [f"--set={setting}" for setting in options.set]
    answer = drinc.ask(
        "design", "--samples", log, "-o", controller, "--time-limit", options.time_limit, *settings
    )
    (drinc.folder / f"{prefix}answer.json").write_text(json.dumps(answer, indent=1))

    designed = answer["status"] == "optimal"
    return replace(
        blank,
        status=answer["status"],
        message=answer["message"],
        floor=rig.floor(),
        start_up=rig.start_up(),
        observer=math.nan if options.kind == "builds" else rig.observer(),
        cost=rig.designed(controller) if designed else math.nan,
        bound=answer["certificate"]["cost_bound"] if designed else math.nan,
        seconds=answer["processor_seconds"],
        peak_bytes=answer["peak_bytes"],
    )


def trials(options: argparse.Namespace, job: tuple[Case, float | None]) -> list[Outcome]:
    """One for each kind of record."""
    case, rate = job
    folder = Path(options.keep, case.folder + (f"-{rate:g}" if rate else "")).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    drinc = Command(options.drinc.absolute(), folder)
    rig, outcomes = case.rig(rate, drinc), []
    for probed in PROBED[options.probe]:
        blank = Outcome(case.title, 1 / rig.period, probed, "error")
        try:
            outcomes.append(trial(rig, drinc, blank, options))
        except NotHeld:
            outcomes.append(replace(blank, status="not_held", message="LQG does not hold it"))
        except RuntimeError as error:
            outcomes.append(replace(blank, message=str(error)))
    return outcomes


def seeds(text: str) -> list[int]:
    if not re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", text):
        raise argparse.ArgumentTypeError("expected numbers and ranges, such as 0-9,17")
    spans = [[int(end) for end in span.split("-")] for span in text.split(",")]
    return sorted({seed for span in spans for seed in range(min(span), max(span) + 1)})


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/trial/run", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("kind", choices=["plants", "robots", "builds"])
    add("names", nargs="*", help="the models or robots to try (default all)")
    add(
        "--build", choices=BUILDS, nargs="+", action="extend", help="how the robots are built (default exact)"
    )
    add("--seeds", type=seeds, help=f"the random builds to try, such as 0-9,17 (default 0-{DRAWS - 1})")
    add("--probe", choices=PROBED, help="whether a robot's record is probed (default no; for builds, both)")
    add("--rate", type=float, action="append", help="in Hz, in place of each one's own; may be repeated")
    add("--lost", type=float, default=0, help="the share of the record's measurements that is lost")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a parameter of the design")
    add("--time-limit", default="120", help="the seconds after which a design is given up")
    add("--jobs", type=int, default=1, help="how many cases run at once")
    add(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep each case's files under this; a later run reuses the robots' records and rivals",
    )
    add("--drinc", type=Path, required=True, help="the command to try (default the one just built)")
    options = parser.parse_args()

    known = list(ENTRIES if options.kind == "plants" else TASKS)
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    for flag, kinds in {"build": ["robots"], "seeds": ["builds"], "probe": ["robots", "builds"]}.items():
        if getattr(options, flag) and options.kind not in kinds:
            parser.error(f"--{flag} is only for {' and '.join(kinds)}")
    if not 0 <= options.lost < 1 or not all(0 < rate <= 1e5 for rate in options.rate or []):
        parser.error("--lost must be from 0 to below 1, and --rate above 0 and at most 100000")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    options.names = list(dict.fromkeys(options.names or known))
    options.seeds = options.seeds or range(DRAWS)
    options.probe = options.probe or ("both" if options.kind == "builds" else "no")
    return options


def main() -> None:
    options, outcomes = parse(), []
    print(heading(COLUMNS), flush=True)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.jobs) as pool:
        options.keep = options.keep or scratch
        for found in pool.map(partial(trials, options), product(cases(options), options.rate or [None])):
            print("\n".join(row(outcome.cells()) for outcome in found), flush=True)
            outcomes += found
    if options.kind == "builds":
        print(f"\n{summary(outcomes)}")
    raise SystemExit(any(outcome.status == "error" for outcome in outcomes))


if __name__ == "__main__":
    main()
