"""The commands on results that exist. Each imports its libraries only once it is chosen."""

import argparse
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fhtstudy.cli.unit_options import add_unit_options, chosen_units, in_units
from fhtstudy.model.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

COMMANDS = {
    "show": "print what a study holds, how far it is, and why any point is not ok",
    "collect": "merge the results under the paths into one file",
    "plot": "draw the figures that suit a result",
    "export": "write variables as a CSV table, with their errors and status",
    "rerun": "repeat a study from its result alone, with any overrides",
}


def run_command(name: str, arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(f"fhtstudy {name}", description=COMMANDS[name])
    commands = {
        "show": _show,
        "collect": _collect,
        "plot": _plot,
        "export": _export,
        "rerun": _rerun,
    }
    commands[name](parser, arguments)


def _show(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    options = _parse_view(parser, arguments)
    dataset = in_units(_open_statuses(options), chosen_units(options))
    from fhtstudy.cli import report

    report.contents(dataset)
    report.tables(dataset, options.average)
    for remark in report.remarks(dataset):
        report.say(remark)


def _collect(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    parser.add_argument("-o", "--output", type=Path, help="the file to write to")
    parser.add_argument("--overwrite", action="store_true", help="replace a run's own result")
    options = _parse(parser, arguments)
    dataset = _open_statuses(options)
    from fhtstudy.cli import report
    from fhtstudy.cli.directory import save_collected

    report.contents(dataset)
    for remark in report.remarks(dataset):
        report.say(remark)
    output = options.output or _home(options.paths)
    report.say(save_collected(dataset, options.paths, output, options.overwrite))


def _plot(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    parser.add_argument("-o", "--output", type=Path, help="the directory to write to")
    options = _parse_view(parser, arguments)
    dataset = in_units(_open_points(options), chosen_units(options))
    from fhtstudy.cli import report

    if not report.draw(dataset, options.output or _home(options.paths), options.average):
        raise InputError(f"{options.paths[0]} has no finished point to draw.")
    report.say(report.units(dataset))


def _export(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    parser.add_argument(
        "-v",
        "--variable",
        metavar="NAME",
        action="append",
        default=[],
        help="several with commas; by default s_opt if the result has it, or else mean_mfht",
    )
    parser.add_argument("-o", "--output", type=Path, help="the file; by default it is printed")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace any file, and keep no copy"
    )
    options = _parse_view(parser, arguments)
    from fhtstudy.analysis.ensembles import averaged
    from fhtstudy.cli import report
    from fhtstudy.cli.commands.export import export
    from fhtstudy.results.schema import known_variables

    # In `--variable s_opt rho_opt`, the parser takes the second name for a path.
    more = [p for p in options.paths[1:] if str(p) in known_variables() and not p.exists()]
    options.paths = [path for path in options.paths if path not in more]
    names = [name.strip() for given in options.variable for name in given.split(",")]
    stored, names = _open(options), [*names, *map(str, more)]
    dataset = in_units(averaged(stored) if options.average else stored, chosen_units(options))
    if options.average or "physical_units" in dataset.attrs:
        for remark in report.added_remarks(dataset, stored):
            print(remark, file=sys.stderr)
    output = None if options.output in (None, Path("-")) else options.output.expanduser()
    rows = export(dataset, names, output, options.overwrite)
    if output and output.is_file():
        report.say(f"Rows: {rows:,}\n{report.units(dataset)}\nWrote {output}")


def _rerun(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    parser.usage = "%(prog)s PATH [OVERRIDE ...]"
    parser.epilog = "An override is as in any run: grid.eps=1e-5, cluster=slurm, dry_run=true."
    parser.add_argument("path", metavar="PATH", type=Path, help="a file or directory")
    options, overrides = parser.parse_known_args(arguments)
    from fhtstudy.cli.commands.rerun import rerun

    raise SystemExit(rerun(options.path, overrides))


def _parse(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    parser.add_argument("paths", metavar="PATH", nargs="+", type=Path, help="a file or directory")
    parser.add_argument("--result-bytes", type=float, help="raise the limit on the merged size")
    return parser.parse_intermixed_args(arguments)


def _parse_view(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    """With the options that choose how a result is presented."""
    parser.add_argument(
        "--average", action="store_true", help="the average over each ensemble of layouts"
    )
    add_unit_options(parser)
    return _parse(parser, arguments)


def _open(options: argparse.Namespace) -> "xr.Dataset":
    from fhtstudy.results.collect import open_results

    limits = {"result_bytes": options.result_bytes} if options.result_bytes else None
    return open_results(options.paths, limits=limits)


def _open_points(options: argparse.Namespace) -> "xr.Dataset":
    from fhtstudy.model.axes import POINT

    dataset = _open(options)
    if "status" not in dataset or not set(POINT) <= set(dataset.status.dims):
        raise InputError(f"{options.paths[0]} lacks `status` over {', '.join(POINT)}.")
    return dataset


def _open_statuses(options: argparse.Namespace) -> "xr.Dataset":
    dataset = _open_points(options)
    if dataset.status.dtype.kind not in "iu":
        raise InputError(
            f"{options.paths[0]} was changed after its run, as by `where`: give the original."
        )
    return dataset


def _home(paths: list[Path]) -> Path:
    """The directory of one path. Several get a new run directory."""
    if len(paths) > 1:
        return Path("outputs", datetime.now().strftime("%Y-%m-%d/%H-%M-%S-%f"))
    return paths[0] if paths[0].is_dir() else paths[0].parent
