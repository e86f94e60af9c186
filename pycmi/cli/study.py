"""``pycmi study``: reproduce the paper, and compare both models with other packages."""

import argparse
from pathlib import Path
from typing import Any

_STUDIES = {
    "table1": ("the paper's Table 1 and ROC curves", 100, "data sets for each case"),
    "power": ("the marginal test against HHG", 100, "data sets for each design"),
    "crime": ("the paper's analysis of ten crimes", 10, "responses, from the first"),
    "peers": ("both models against other packages' tests", 40, "data sets for each scenario"),
}
_RUN_LENGTH = {
    "draws": (1, "draws kept from each chain"),
    "burn": (0, "sweeps discarded first"),
    "thin": (1, "sweeps for each kept draw"),
    "chains": (1, "number of chains"),
}


def add_parser(subparsers: Any) -> None:
    """Add the ``study`` command, with a subcommand for each study."""
    about = "reproduce the paper, or compare with other methods"
    studies = subparsers.add_parser("study", help=about, description=about).add_subparsers(
        dest="study", required=True
    )
    for name, (about, sets, unit) in _STUDIES.items():
        parser = studies.add_parser(name, help=about, description=about)
        parser.set_defaults(run=_run)
        add = parser.add_argument
        sets_help = f"{unit} (default {sets}); 0 only reports what the folder holds"
        add("--sets", type=_AtLeast(0), default=sets, metavar="N", help=sets_help)
        out_help = (
            "folder for the results, from which a stopped study resumes (default %(default)s)"
        )
        add("--out", type=Path, default=Path(f"pycmi-{name}"), metavar="DIR", help=out_help)
        add("--methods", nargs="+", metavar="NAME", help="run only these methods")
        if name == "peers":
            add("--scenarios", nargs="+", metavar="NAME", help="run only these, such as curved-500")
        if name == "crime":
            add("--responses", nargs="+", metavar="NAME", help="run only these, such as murders")
        if name in ("crime", "peers"):
            add(
                "--crime", type=Path, metavar="FILE", help="UCI's crime file (default: download it)"
            )
        for option, (least, meaning) in _RUN_LENGTH.items():
            add(f"--{option}", type=_AtLeast(least), metavar="N", help=f"both models: {meaning}")
        permutations_help = "for CM, NCCO and AQM (default 100), and HHG (default 1000)"
        add("--permutations", type=_AtLeast(1), metavar="N", help=permutations_help)
        add("--seed", type=_AtLeast(0), default=0, metavar="N", help="default 0")
        add("--jobs", type=_AtLeast(1), default=-1, metavar="N", help="default: one for each core")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


class _AtLeast:
    def __init__(self, least: int) -> None:
        self.least = least

    def __call__(self, text: str) -> int:
        if not text.isdecimal() or int(text) < self.least:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number, {self.least} or more"
            )
        return int(text)


def _run(args: argparse.Namespace) -> None:
    # Imported here, so that the other commands start without Matplotlib.
    from pycmi.datasets import load_crime
    from pycmi.sampling.cluster import scheduler
    from pycmi.studies import crime, peers, power, table1
    from pycmi.studies.plan import Plan

    study = {"table1": table1, "power": power, "crime": crime, "peers": peers}[args.study]
    run_length = {name: vars(args)[name] for name in _RUN_LENGTH if vars(args)[name] is not None}
    methods = args.methods or study.METHODS
    plan = Plan(args.out, methods, args.sets, args.seed, args.jobs, args.permutations, run_length)
    with scheduler(args.scheduler):
        if study is crime:
            findings = crime.run(plan, load_crime(args.crime), args.responses)
        elif study is peers:
            findings = peers.run(plan, args.scenarios, args.crime)
        else:
            findings = study.run(plan)
    findings.write(args.out)
    print(findings.text)
