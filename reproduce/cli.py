"""The command line of `python -m reproduce`."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

from tep_ampl.cli.console import add_run_flags, options_from, run_command
from tep_ampl.cli.parser import Parser

PROGRAM = "python -m reproduce"
_COMMANDS = {
    "bnn": "the 87-bus Brazilian North-Northeast system: Tables 1, 6, 11 and 12 (300 s)",
    "south": "the 46-bus Southern Brazilian system: Tables 7, 9, 10 and 13 (up to 300 s)",
    "colombia": "the 93-bus Colombian system: Tables 2 to 5 and 8 (up to 1,200 s)",
    "all": "the three studies, and one scorecard of every claim (1,800 s)",
    "table": "one table of the thesis, with only the work that it needs",
    "proof": "our stored proof for Table 12: check it, and solve its parts again",
}
_EXAMPLES = {
    "bnn": "bnn --time-limit 1800   # a longer run, for a smaller gap",
    "south": "south --engine ampl --solver cplex   # the thesis's own set-up",
    "colombia": "colombia --out runs   # writes runs/colombia.xlsx",
    "all": "all   # also writes the scorecard, results/all.md",
    "table": "table 6   # writes results/table6.xlsx",
    "proof": "proof --all --solver scip   # solves every part again, in another solver",
}
_DEFAULT_LIMITS = {"table": "by the table", "proof": "300 for a sample, and otherwise none"}
# The first release took the first letters of these.
_ABBREVIABLE = "--help --start --out --time-limit --threads --seed --engine --solver"
_EXIT_CODES = """\
exit codes: 0 done; 1 no plan, a cost that contradicts the thesis beyond its errata, or a proof
that fails or is unfinished; 2 bad usage; 3 unexpected error;
130 interrupted, with the results so far saved"""


def main(arguments: Sequence[str] | None = None) -> int:
    started = time.monotonic()  # before the heavy imports, which count against the time limit

    def command() -> int:
        args = _parser().parse_args(arguments)
        options = options_from(args)
        if args.command == "proof":
            from reproduce.proof.command import ProofCommand, audit_proof

            flags = args.all, args.parts, args.strict, args.export, args.out, args.save
            return audit_proof(ProofCommand(args.file, options, *flags))
        from reproduce.runner import StudyCommand, reproduce

        choices = args.out, args.start == "published", args.thesis_model, started
        return reproduce(StudyCommand(args.command, args.number, options, *choices))

    return run_command(command, "reproduce")


def _epilog(*names: str) -> str:
    examples = "".join(f"  {PROGRAM} {_EXAMPLES[name]}\n" for name in names)
    return f"examples:\n{examples}\n{_EXIT_CODES}"


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        PROGRAM,
        description="Rerun the studies of L. M. Escobar Vargas's 2018 thesis, and compare.",
        epilog=_epilog(*_COMMANDS),
    )
    parser.set_defaults(number=None, start="own", thesis_model=None)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{'Audit' if name == 'proof' else 'Reproduce'} {purpose}.",
            epilog=_epilog(name),
            abbreviable=_ABBREVIABLE.split(),
        )
        if name == "table":
            command.add_argument(
                "number", type=int, choices=range(1, 14), metavar="N", help="from 1 to 13"
            )
            command.add_argument(
                "--thesis-model",
                nargs="?",
                const="cuts",
                choices=("cuts", "no-cuts", "both"),
                help="for table 12: spend all the time on the thesis's own model, from a cold "
                "start, with Table 11's cuts (the default), without them, or half on each",
            )
        if name == "proof":
            _add_proof_flags(command)
        if name in ("bnn", "all", "table"):
            command.add_argument(
                "--start",
                choices=("own", "published"),
                default="own",
                help="begin the 87-bus search from our own plan (default) or from the thesis's",
            )
        command.add_argument(
            "--out",
            type=Path,
            default=Path("results"),
            metavar="DIR",
            help="folder for the files that it writes (default: results)",
        )
        add_run_flags(command, _DEFAULT_LIMITS.get(name, "as above"))
        add = command.add_argument_group("long runs").add_argument
        if name in ("bnn", "table"):
            add("--checkpoint", metavar="FILE", help="keep Table 12's proof here, and resume it")
        if name in ("bnn", "table", "proof"):
            add("--scheduler", metavar="ADDRESS", help="share the work on a Dask cluster")
    return parser


def _add_proof_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a proof, or a checkpoint of Table 12's (default: the bundled one)",
    )
    add = command.add_mutually_exclusive_group().add_argument
    add("--all", action="store_true", help="solve every closed part again, and not a sample")
    add("--parts", type=int, nargs="+", default=(), metavar="N", help="solve these parts again")
    add("--export", type=int, metavar="N", help="only write part N as .mod, .dat and .run")
    add = command.add_argument
    add(
        "--strict",
        action="store_true",
        help="use the solver's tightest integrality tolerance and, in HiGHS, no presolve",
    )
    add("--save", type=Path, metavar="FILE", help="write a finished proof that passes to FILE")
