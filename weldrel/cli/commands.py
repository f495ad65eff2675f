"""Every command's arguments and help."""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

from weldrel.base.errors import InputError

app = typer.Typer(
    help="Fatigue reliability of welded bogie frames: from raw records to a verdict and the remaining life.",
    epilog="Exit codes: 0 done; 1 verify found damage; 2 bad input; 3 with --strict, a verdict is not pass.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

RunName = Annotated[str, Argument(metavar="RUN", help="A run's number or id, a report's fingerprint, or latest.")]
NewFolder = Annotated[Path, Argument(metavar="DEST", help="A folder that does not exist yet.")]
Component = Annotated[str, Option(metavar="NAME", help="A rosette's stress: across, shear or along (the weld).")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"weldrel {version('weldrel')}")
        raise typer.Exit


@app.callback()
def choose_study(
    context: Context,
    folder: Annotated[Path, Option("-C", metavar="DIR", help="The study's folder.")] = Path(),
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Start a study with `weldrel init DIR`.")
    context.obj = folder.resolve()


@app.command()
def init(
    context: Context,
    folder: Annotated[Path, Argument(metavar="DIR")],
    example: Annotated[bool, Option("--example", help="Fill it with the synthetic example.")] = False,
) -> None:
    """Start a study: a commented config and an empty data/."""
    from weldrel.cli.init import start_study

    start_study(context.obj / folder, example)


@app.command()
def inspect(
    context: Context,
    file: Annotated[Path, Argument(metavar="FILE")],
    as_json: AsJson = False,
    sheet: Annotated[str | None, Option(help="A workbook's sheet, by name or number.")] = None,
    gauge_list: Annotated[
        str | None, Option(metavar="FILE", help="Write a draft of the gauge list to this .csv or .xlsx.")
    ] = None,
) -> None:
    """Show the channels of a file, or the trips in a folder or pattern, with config lines to paste."""
    from weldrel.cli.inspect import inspect_file

    inspect_file(context.obj, file, as_json, int(sheet) if sheet and sheet.isdecimal() else sheet, gauge_list)


@app.command()
def check(context: Context) -> None:
    """Check the config, and read the start of every file that it names."""
    from weldrel.cli.check import check_study

    check_study(context.obj)


@app.command()
def run(
    context: Context,
    snakemake_arguments: Annotated[list[str] | None, Argument(metavar="[-- SNAKEMAKE ARGS]")] = None,
    cores: Annotated[int | None, Option("--cores", "-c", min=1, help="How many cores to use; all by default.")] = None,
    note: Annotated[str, Option("--message", "-m", metavar="NOTE", help="Kept in the archive with the run.")] = "",
    strict: Annotated[bool, Option("--strict", help="Exit with 3 unless every verdict is pass.")] = False,
    profile: Annotated[str | None, Option(help="slurm, or the folder of a Snakemake profile.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a setting, as in reliability.confidence=0.95."),
    ] = None,
) -> None:
    """Bring results/ up to date, and print the verdicts."""
    from weldrel.cli.run import run_study
    from weldrel.cli.snakemake import Call

    call = Call(cores or os.cpu_count() or 1, profile, snakemake_arguments or [])
    raise typer.Exit(run_study(context.obj, call, settings or [], note, strict))


@app.command()
def show(
    context: Context,
    table: Annotated[str, Argument(metavar="TABLE", help="Such as assessments, segments or findings.")],
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with every digit.")] = False,
) -> None:
    """Print a result table."""
    from weldrel.cli.results import show_table

    show_table(context.obj, table, as_csv)


@app.command()
def explain(context: Context, assessment: str, joint: str) -> None:
    """Trace a verdict through its formulas to files and hashes."""
    from weldrel.cli.results import explain_verdict

    explain_verdict(context.obj, assessment, joint)


@app.command()
def plot(
    context: Context,
    joint: str,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="A file ending in .html, .svg or .png.")],
    route: Annotated[str | None, Option(help="By default the first that has records.")] = None,
    trip: Annotated[str | None, Option(help="By default the first that covers --km.")] = None,
    record: Annotated[str | None, Option(metavar="FILE", help="Only this file of the trip.")] = None,
    km: Annotated[
        tuple[float, float] | None,
        Option(metavar="A B", help="From post A to B. Without posts, km from the trip's start."),
    ] = None,
    component: Component = "across",
) -> None:
    """Plot a joint's recorded stress against time."""
    from weldrel.cli.plot import plot_joint
    from weldrel.cli.samples import Selection

    plot_joint(context.obj, Selection(joint, route, trip, record, km, component), output)


@app.command()
def cycles(
    context: Context,
    joint: str,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="A file ending in .csv, .parquet or .xlsx.")],
    route: Annotated[str | None, Option(help="By default the first that has records.")] = None,
    trip: Annotated[str | None, Option(help="By default all the route's trips.")] = None,
    record: Annotated[str | None, Option(metavar="FILE", help="Count this file by itself.")] = None,
    km: Annotated[
        tuple[float, float] | None,
        Option(metavar="A B", help="Count only from post A to B. Without posts, km from the trip's start."),
    ] = None,
    component: Component = "across",
    matrix: Annotated[bool, Option("--matrix", help="Write the cycles by class of range and of mean.")] = False,
    class_mpa: Annotated[float | None, Option(metavar="MPA", help="The width of those classes.")] = None,
) -> None:
    """Write a joint's rainflow cycles, each with its range and mean."""
    from weldrel.cli.cycles import list_cycles
    from weldrel.cli.samples import Selection

    list_cycles(context.obj, Selection(joint, route, trip, record, km, component), output, class_mpa, matrix)


@app.command()
def log(
    context: Context,
    run: Annotated[
        str | None, Argument(metavar="[RUN]", help="Only this run: its number or id, or a report's fingerprint.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the archived runs, newest first."""
    from weldrel.cli.audit import print_log

    print_log(context.obj, run, as_json)


@app.command()
def diff(
    context: Context,
    old: Annotated[str | None, Argument(metavar="[RUN]", help="By default the last run but one.")] = None,
    new: Annotated[str, Argument(metavar="[RUN]")] = "latest",
) -> None:
    """Show which inputs, settings, software and results changed."""
    from weldrel.cli.audit import print_difference

    print_difference(context.obj, old, new)


@app.command()
def verify(
    context: Context,
    rerun: Annotated[bool, Option("--rerun", help="Also compute the last run again from its archived inputs.")] = False,
    head: Annotated[str | None, Option(help="Require this hash, printed by an earlier run, in the chain.")] = None,
    signers: Annotated[
        Path | None, Option(metavar="FILE", help="Also check every signature against this allowed-signers file.")
    ] = None,
    revoked: Annotated[
        Path | None, Option(metavar="FILE", help="With --signers: a list of revoked public keys, or an OpenSSH KRL.")
    ] = None,
    repair_from: Annotated[
        Path | None,
        Option(metavar="DEST", help="First repair damage from this mirror. What is replaced goes to set-aside/."),
    ] = None,
) -> None:
    """Check the archive: every file's hash, and the chain of runs."""
    from weldrel.cli.verify import verify_study

    raise typer.Exit(verify_study(context.obj, rerun, head, signers, revoked, repair_from))


@app.command()
def sign(
    context: Context,
    run: RunName,
    key: Annotated[Path, Option(metavar="FILE", help="An OpenSSH private key, or the public key of one in ssh-agent.")],
    role: Annotated[str, Option(help="Such as preparer, checker or approver.")] = "",
) -> None:
    """Sign a run. The signature also covers all earlier runs."""
    from weldrel.cli.audit import sign_run

    sign_run(context.obj, run, key, role)


@app.command()
def mirror(
    context: Context,
    destination: Annotated[Path, Argument(metavar="DEST", help="A folder on a second disk or share.")],
) -> None:
    """Bring a second copy of the archive up to date."""
    from weldrel.cli.audit import mirror_archive

    mirror_archive(context.obj, destination)


@app.command()
def restore(context: Context, run: RunName, destination: NewFolder) -> None:
    """Restore a run's config, data and results into a new folder."""
    from weldrel.cli.audit import copy_out

    copy_out(context.obj, run, destination, as_bag=False)


@app.command()
def export(context: Context, run: RunName, destination: NewFolder) -> None:
    """Write a run as a BagIt bag for an auditor."""
    from weldrel.cli.audit import copy_out

    copy_out(context.obj, run, destination, as_bag=True)


@app.command()
def psf(
    cov: Annotated[float, Option(help="Coefficient of variation of the critical damage.")],
    n: Annotated[int, Option(help="Number of specimens.")],
    confidence: Annotated[float, Option(help="One-sided confidence level.")] = 0.875,
    target: Annotated[float, Option(help="Target failure probability.")] = 0.001,
) -> None:
    """Print the partial safety factor on strength. Needs no study."""
    from weldrel.reliability.bounds import Sample, sd_log_of_cov, strength_bounds
    from weldrel.reliability.psf import partial_safety_factor

    if not (0 < cov < 100 and 0 < target < 1):
        raise InputError("--cov must be positive and below 100, and --target must lie between 0 and 1.")
    print(f"{partial_safety_factor(strength_bounds(Sample(n, 0.0, sd_log_of_cov(cov)), confidence), target):.4f}")
