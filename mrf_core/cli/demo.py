"""`mrf-ppm demo`: write a demo's files to a folder, and say how to fit them."""

import argparse
from pathlib import Path

from mrf_core.cli.quoting import command_line
from mrf_core.errors import InputError
from mrf_core.storage.files import write_together


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list the demos")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="the folder (default: this one)"
    )
    parser.add_argument(
        "--noaa",
        type=Path,
        nargs=2,
        metavar="FILE",
        help="for precipitation: NOAA's two files, in place of a download",
    )


def run(args: argparse.Namespace) -> int:
    from mrf_core.demos import DEMOS, noaa

    stories = {**DEMOS, noaa.PRECIPITATION.key: noaa.PRECIPITATION}
    if args.name is None:
        print("\n".join(f"{key:16} {story.title}" for key, story in stories.items()))
        return 0
    if args.name not in stories:
        raise InputError(f"There is no demo {args.name!r}. Use one of: {', '.join(stories)}.")
    if args.name in DEMOS and args.noaa:
        raise InputError("--noaa goes only with the precipitation demo. Leave it out.")
    try:
        given = {str(path): path.read_bytes() for path in args.noaa or ()}
        demo = DEMOS.get(args.name) or noaa.demo_from(given or noaa.download())
        paths = _write(demo.files(), args.out)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Check the path.") from error

    flags = _flags({**demo.columns(), **demo.settings, "out": args.out / f"{demo.key}-results"})
    print(f"{demo.question}\n{demo.notice}\nSource: {demo.source}\n")
    print(command_line(["mrf-ppm", "fit", *paths, *flags]))
    return 0


def _flags(arguments: dict[str, object]) -> list[str]:
    words = []
    for name, given in arguments.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list) else filter(None, [given]):
            words += [flag] if value is True else [flag, str(value)]
    return words


def _write(files: dict[str, bytes], folder: Path) -> list[Path]:
    paths = {folder / name: content for name, content in files.items()}
    for path, content in paths.items():
        # A template is there to be edited, and the edits must not be lost.
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists, with other content. Move it, or give another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    write_together(folder, files)
    return list(paths)
