"""The commands and code in a page of the docs, and running them as a reader would."""

import re
import runpy
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from texsynth_gl.cli.commands import texsynth

ROOT = Path(__file__).resolve().parents[1]


def commands(block: str) -> Iterator[list[str]]:
    for line in block.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            yield words


def run_page(page: Path, folder: Path, constants: Mapping[str, object] = {}) -> int:
    """Run every `sh` and `python` block in `folder`, and count them. Others are only shown.

    `constants` replace those of an example's script, to give it less to do.
    """
    for name in ("assets", "examples"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    names: dict[str, object] = {}
    with chdir(folder):
        for language, block in blocks:
            if language == "python":
                exec(compile(block, page.name, "exec"), names)
                continue
            for program, *arguments in commands(block):
                _run(program, arguments, constants)
    return len(blocks)


def _run(program: str, arguments: list[str], constants: Mapping[str, object]) -> None:
    if program == "python":
        script = runpy.run_path(arguments[0])["main"]
        with patch("sys.argv", arguments), patch.dict(script.__globals__, constants):
            script()
    elif program != "texsynth":
        raise ValueError(f"cannot run {program}; put it in a console block")
    elif arguments[0] == "view":  # all but the window, which would wait for someone to close it
        with patch("texsynth_gl.viewer.app.App") as app:
            texsynth.main(arguments, standalone_mode=False)
        app.call_args.args[0]()
    else:
        texsynth.main(arguments, standalone_mode=False)
