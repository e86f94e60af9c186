"""``pycmi study``: reproduce the paper, and compare both models with other packages."""

import argparse
import sys
from pathlib import Path
from typing import Any

from pycmi.arguments import whole_number
from pycmi.cli.options import add_command

_STUDIES = {
    "table1": ("the paper's Table 1 and ROC curves", 100, "data sets for each case"),
    "power": ("the marginal test against HHG", 100, "data sets for each design"),
    "crime": ("the paper's analysis of ten crimes", 10, "how many of the responses"),
    "peers": ("both models against other packages' tests", 40, "data sets, fewer for slow methods"),
}
_RUN_LENGTH = {"draws": 1, "burn": 0, "thin": 1, "chains": 1}
_LEAST = {"sets": 0, "seed": 0, "permutations": 1, **_RUN_LENGTH}


def add_parser(commands: Any) -> None:
    parser = add_command(commands, "study", "Reproduce the paper, or compare with other methods.")
    parser.set_defaults(run=_run)
    studies = parser.add_subparsers(title="studies", dest="study", required=True)
    for name, (about, sets, unit) in _STUDIES.items():
        study = add_command(studies, name, about)
        add = study.add_argument
        about_sets = f"{unit} (default: {sets}); 0 only reports what the folder holds"
        add("--sets", type=int, default=sets, metavar="N", help=about_sets)
        about_out = "folder of results, from which a stopped study resumes (default: %(default)s)"
        add("--out", type=Path, default=f"pycmi-{name}", metavar="DIR", help=about_out)
        _add_names(study, "--methods", "CMI")
        if name == "peers":
            _add_names(study, "--scenarios", "curved-500")
        if name == "crime":
            _add_names(study, "--responses", "murders")
        if name in ("crime", "peers"):
            add("--crime", type=Path, metavar="FILE", help="UCI's crime file (default: download)")
        about_permutations = "for CM, NCCO and AQM (default: 100), and HHG (default: 1000)"
        add("--permutations", type=int, metavar="N", help=about_permutations)
        for option in _RUN_LENGTH:
            add(f"--{option}", type=int, metavar="N", help="for both models, as in pycmi fit")
        add("--seed", type=int, default=0, metavar="N", help="default: 0")
        add("--jobs", type=int, default=-1, metavar="N", help="cores to use (default: all)")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _add_names(parser: argparse.ArgumentParser, flag: str, example: str) -> None:
    about = f"run only these, such as {example}"
    parser.add_argument(flag, nargs="+", action="extend", metavar="NAME", help=about)


def _run(args: argparse.Namespace) -> None:
    # Imported here, so that the other commands start without Matplotlib.
    from pycmi.datasets import load_crime
    from pycmi.sampling.cluster import scheduler
    from pycmi.studies import crime, peers, power, table1
    from pycmi.studies.plan import Plan

    numbers = {
        name: whole_number(f"--{name}", getattr(args, name), least)
        for name, least in _LEAST.items()
        if getattr(args, name) is not None
    }
    study = {"table1": table1, "power": power, "crime": crime, "peers": peers}[args.study]
    plan = Plan(
        args.out.expanduser(),
        args.methods or study.METHODS,
        args.sets,
        args.seed,
        args.jobs if args.jobs == -1 else whole_number("--jobs", args.jobs, 1),
        args.permutations,
        {name: numbers[name] for name in _RUN_LENGTH if name in numbers},
    )
    with scheduler(args.scheduler):
        if study is crime:
            findings = crime.run(plan, load_crime(args.crime), args.responses)
        elif study is peers:
            findings = peers.run(plan, args.scenarios, args.crime)
        else:
            findings = study.run(plan)
    print(findings.text)
    findings.write(plan.out)
    print(f"The tables and figures are in {plan.out}.", file=sys.stderr)
