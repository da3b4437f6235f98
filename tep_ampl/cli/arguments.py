"""The `tep` command's arguments. The libraries load only once these are read."""

import argparse
import re
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from tep_ampl import __version__
from tep_ampl.cli.console import add_run_flags, run_command
from tep_ampl.cli.parser import Parser
from tep_ampl.runtime.options import CUT_FORMS, CYCLES_BASES, EXPORT_SECONDS, FOCUSES, OBJECTIVES
from tep_ampl.runtime.resources import bundled_models

_CASE_HELP = (
    "a workbook, a folder of CSV files, an AMPL .dat, a MATPOWER .m or .m.gz, a PSS/E .raw, a "
    "pandapower .json, a PyPSA folder or .nc, or a bundled case: "
    "garver6, south46, colombia93, bnn87, bnn87-2002, bnn87-stages, wind7"
)
_PLAN_HELP = (
    "a CSV or .xlsx with corridor,added or from,to,added and perhaps year, or the output of solve"
)
_EXIT_CODES = (
    "exit codes: 0 done; 1 no plan, or a check that fails or finds a broken rule;\n"
    "2 bad input; 3 unexpected error; 130 interrupted"
)
_EXAMPLES = {
    "tep": """\
  tep solve garver6                    # a bundled case of 6 buses
  tep convert garver6 my.xlsx          # a template for your own grid
  tep solve my.xlsx --out plan.xlsx
  tep check my.xlsx --plan plan.xlsx
  tep solve --help                     # a command's flags, and more examples""",
    "solve": """\
  tep solve garver6                                   # prove a small case's optimum
  tep solve my.xlsx --time-limit 60 --out plan.xlsx   # a minute's best plan
  tep solve south46 --model reduced --max-new 2       # one of the thesis's models
  tep solve colombia93 --gap 0.05 --json              # within 5 %, for a script
  tep solve bnn87 --checkpoint bnn.json               # run it again to resume
  tep solve case118.m --load-factor 2 --reinforce 2   # a grid with no candidates
  tep solve garver6 --alternatives 3                  # and the next cheapest plans
  tep solve garver6 --outages all                     # survive any one outage (N-1)
  tep solve bnn87-stages --stage-factors 1,0.656      # what to build in which year
  tep solve grid.raw --candidates new.csv --ac        # a PSS/E grid, with an AC check
  tep solve wind7 --objective total --horizon 20      # lines that pay for themselves
  tep solve my.xlsx --losses                          # with each circuit's losses
  tep solve my.xlsx --outages towers.csv --emergency-rating case

With no --time-limit, a solve runs until it has a proof. Ctrl-C keeps the best plan.""",
    "check": """\
  tep check case118.m --load-factor 2                 # the grid with nothing built
  tep check my.xlsx --plan plan.xlsx                  # after editing its Plan sheet
  tep check garver6 --plan plan.csv --out flows.xlsx  # write the flows to a workbook
  tep check garver6 --plan plan.csv --outages all     # with each circuit lost in turn
  tep check bnn87-stages --plan plan.xlsx             # in each of the case's years
  tep check case118.m --ac                            # with an AC power flow too
  tep check my.xlsx --plan plan.xlsx --criteria-from-plan  # with its own flags
  tep check my.xlsx --plan plan.csv --demand-factor 1.03   # 3 % more load alone
  tep check my.xlsx --plan plan.csv --objective total      # what the plan saves""",
    "convert": """\
  tep convert garver6 my.xlsx   # a template for your own grid
  tep convert my.xlsx my.dat    # AMPL data
  tep convert case30.m tables   # a MATPOWER case as a folder of CSV files
  tep convert my.xlsx built.m --plan plan.xlsx   # the expanded grid, for MATPOWER
  tep convert my.xlsx --write-mapping my.toml    # how it is read, to edit for --mapping
  tep convert grid.raw built.raw --candidates new.csv --plan plan.xlsx   # back to PSS/E
  tep convert my.xlsx 2030.m --plan plan.xlsx --year 2030 --scenario dry # one condition
  tep convert my.xlsx map.geojson --plan plan.xlsx                       # for a GIS""",
    "export": """\
  tep export south46 out --model reduced              # out/south46-reduced.mod, ...
  tep export south46 out --model reduced --cuts all   # with the angular cuts as data
  tep export garver6 out --outages all                # with the outages as data""",
}


def main(argv: Sequence[str] | None = None) -> int:
    def command() -> int:
        started, words = time.monotonic(), list(sys.argv[1:] if argv is None else argv)
        args = _parser().parse_args(words, argparse.Namespace(started=started, words=words))
        from tep_ampl.cli import commands

        return getattr(commands, args.command)(args)

    return run_command(command)


def _epilog(name: str) -> str:
    return f"examples:\n{_EXAMPLES[name]}\n\n{_EXIT_CODES}"


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="tep",
        description="Find the cheapest circuits to add to a transmission grid.",
        epilog=_epilog("tep"),
    )
    parser.add_argument("--version", action="version", version=f"tep-ampl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, epilog=_epilog(name))
        sub.add_argument("case", metavar="CASE", help=_CASE_HELP)
        sub.add_argument(
            "--mapping",
            type=Path,
            metavar="FILE.toml",
            help="read the case's tables and columns as this file says; convert --write-mapping "
            "writes one to edit (default: guess them)",
        )
        _add_case_flags(sub)
        return sub

    solve = command("solve", "find a least-cost plan")
    _add_model_flags(solve).add_argument(
        "--alternatives",
        type=int,
        default=0,
        metavar="K",
        help="also find the K next cheapest plans that have no spare circuit; with outages, "
        "scenarios or years, each passes in every condition",
    )
    _add_condition_flags(solve)
    add_run_flags(solve)
    add = solve.add_argument_group("long runs").add_argument
    add(
        "--gap",
        type=float,
        default=0.0,
        metavar="G",
        help="stop once (cost - lower bound) / cost is at most G; 0.01 is 1 %% (default: 0)",
    )
    add("--checkpoint", metavar="FILE", help="keep the search's state here, and resume from it")
    add("--scheduler", metavar="ADDRESS", help="share the work on a Dask cluster")
    add(
        "--focus",
        choices=FOCUSES,
        help="spend the time on better plans, or on the lower bound (default: on both)",
    )
    _add_report_flags(solve)

    check = command("check", "run the DC power flow on a grid, as it stands or with a plan")
    check.add_argument("--plan", type=Path, metavar="FILE", help=f"{_PLAN_HELP} (default: none)")
    check.add_argument(
        "--criteria-from-plan",
        action="store_true",
        help="take the outages, the other criteria and the changes to the case from the plan's "
        "workbook; a flag given beside this wins",
    )
    check.add_argument(
        "--time-limit",
        type=float,
        metavar="S",
        help="stop working out the benefit, the AC check and why each circuit is needed after this "
        "many seconds in all",
    )
    _add_condition_flags(check)
    _add_report_flags(check)

    convert = command("convert", "write a case in another format")
    convert.add_argument(
        "out",
        type=Path,
        nargs="?",
        metavar="OUT",
        help="an .xlsx, .dat, .m, .raw, .json (pandapower), .nc or .pypsa (PyPSA) or .geojson, or "
        "a folder for CSVs; optional with --write-mapping",
    )
    convert.add_argument(
        "--write-mapping",
        type=Path,
        metavar="FILE.toml",
        help="write what each table and column is taken for, even if the case is refused",
    )
    convert.add_argument(
        "--plan", type=Path, metavar="FILE", help=f"write its circuits as existing; {_PLAN_HELP}"
    )
    convert.add_argument(
        "--year",
        type=int,
        metavar="Y",
        help="write this year alone, with what the plan has built by then (default: the whole "
        "case; with --scenario, its last year)",
    )
    convert.add_argument(
        "--scenario",
        metavar="NAME",
        help="write this scenario alone (default: the whole case; with --year, its heaviest)",
    )

    export = command("export", "write a model's .mod, .dat and .run, for AMPL or glpsol")
    export.add_argument("folder", type=Path, metavar="DIR", help="where the files go")
    _add_model_flags(export)
    _add_condition_flags(export)
    add_run_flags(export, default_limit=f"{EXPORT_SECONDS:g}")
    return parser


def _models(exact: bool) -> str:
    return ", ".join(name for name, is_exact in bundled_models().items() if is_exact == exact)


def _add_case_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("changes to the case").add_argument
    add(
        "--load-factor",
        type=float,
        default=1.0,
        metavar="F",
        help="multiply demand and generation limits by F (default: 1)",
    )
    add(
        "--demand-factor",
        type=float,
        default=1.0,
        metavar="F",
        help="multiply demand alone by F (default: 1)",
    )
    add(
        "--ignore-minimums",
        action="store_true",
        help="drop minimum generation, as if any unit could be switched off",
    )
    add(
        "--candidates",
        metavar="FILE",
        help="add the candidate circuits of a CSV or workbook with the columns "
        "from,to,x_pu,capacity_mw,cost,max_new",
    )
    add(
        "--reinforce",
        type=int,
        default=0,
        metavar="N",
        help="let each existing corridor that has no candidates take up to N more circuits",
    )
    add(
        "--prices",
        metavar="FILE",
        help="their prices: a CSV or workbook with the columns kv,cost_per_km,cost_per_mva "
        "(default: a rough estimate)",
    )


def _add_model_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("model")
    add = group.add_argument
    add(
        "--model",
        default="dc",
        metavar="NAME|FILE.mod",
        help=f"exact: {_models(exact=True)}; relaxations: {_models(exact=False)}; or a model file "
        "of your own (default: dc)",
    )
    add(
        "--max-new",
        type=lambda text: int(text) if re.fullmatch(r"[+-]?\d{1,20}", text) else text,
        metavar="N|opc1|opc2|opc3|FILE",
        help="the limit on new circuits per corridor, which reports call n̄: one number for all "
        "corridors that can take new circuits; opc1, opc2 or opc3 for limits derived from relaxed "
        "models; or a CSV with the columns corridor,max_new (default: the case's max_new column)",
    )
    add(
        "--min-new",
        metavar="FILE",
        help="new circuits that every plan must build: a CSV with the columns corridor,min_new "
        "(default: the case's min_new column)",
    )
    add(
        "--cuts",
        metavar="A,B,C,D|all",
        help="add up to this many angular cuts of types 1 to 4: valid inequalities that limit the "
        "angle difference along a path",
    )
    add(
        "--cut-form",
        choices=CUT_FORMS,
        default=CUT_FORMS[0],
        help="write those cuts in terms of flows or of angles (default: %(default)s)",
    )
    add(
        "--cut-guides",
        metavar="A,B",
        help="the relaxations whose flow directions choose the cuts: any of improved-transport, "
        "improved-hybrid and low-effort (default: all three)",
    )
    add(
        "--zero-flow",
        choices=("veto", "abstain"),
        default="veto",
        help="what a guide that sends nothing through a corridor does to its direction "
        "(default: %(default)s)",
    )
    add("--max-cycles", type=int, metavar="N", help="the most cycles that --model cycles may add")
    add(
        "--cycles-base",
        choices=CYCLES_BASES,
        default=CYCLES_BASES[0],
        help="the relaxation that --model cycles starts from (default: %(default)s)",
    )
    return group


def _add_condition_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("outages and stages").add_argument
    add(
        "--outages",
        metavar="all|FILE",
        help="shed no load when any one circuit, old or new, is lost: of any corridor, or of those "
        "in a CSV with the column corridor, where rows with the same contingency are lost together "
        "(default: no outages)",
    )
    add(
        "--emergency-rating",
        type=_factor_or_case,
        default=1.0,
        metavar="F|case",
        help="multiply ratings and angle limits by F after an outage, 1 or more; or take each "
        "corridor's own emergency_mw (default: 1)",
    )
    add(
        "--secure-hours",
        metavar="N|all|A,B",
        help="the scenarios that have the outages: the N most extreme of each stage, or by name "
        "(default: all, or 24 where the profiles have over 200 rows)",
    )
    add("--preventive", action="store_true", help="allow no redispatch after an outage")
    add(
        "--discount-rate",
        type=float,
        metavar="R",
        help="with years or --objective total, a cost counts (1 + R)^-(year - first year) "
        "(default: 0.1)",
    )
    add(
        "--stage-factors",
        metavar="A,B,...",
        help="in place of a rate, what a cost counts for in each year, such as 1,0.729,0.478",
    )
    add = parser.add_argument_group("operating cost and losses").add_argument
    add(
        "--objective",
        choices=OBJECTIVES,
        default=OBJECTIVES[0],
        help="total adds the present cost of operation in every scenario (default: %(default)s)",
    )
    add(
        "--horizon",
        type=int,
        metavar="N",
        help="the years for which the last stage, or the only one, operates (default: 30)",
    )
    add(
        "--shed-price",
        type=float,
        metavar="P",
        help="let load be shed at P per MWh, in conditions with no outage (default: none may be)",
    )
    add("--losses", action="store_true", help="count each circuit's losses, by its r_pu")


def _factor_or_case(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _add_report_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--ac",
        action="store_true",
        help="also run an AC power flow at the DC check's dispatch; it changes no status",
    )
    add("--out", type=Path, metavar="FILE.xlsx", help="write a workbook, and its figures beside it")
    add("--json", action="store_true", help="print one JSON object in place of the tables")
