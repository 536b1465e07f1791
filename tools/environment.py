"""The project's own virtual environment, for the tools that must work from a fresh clone."""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
LOCK = ROOT / "requirements-dev.txt"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / "python"


def prepare(development: bool, compiled: bool = True) -> None:
    """Install the project at the locked versions, unless that is already done.

    Compiling every module takes half of the time. A caller that lets Python keep the bytecode of
    those that it imports can do without.
    """
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"texsynth needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    recipe = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(recipe).hexdigest()[:16]
    everything, least = FOLDER / f"{digest}.dev", FOLDER / f"{digest}.run"
    if everything.exists() or (least.exists() and not development):
        return
    print(f"Installing into {FOLDER} ...", file=sys.stderr, flush=True)
    try:
        venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("cannot make a virtual environment; on Debian and Ubuntu install python3-venv")
    project = ".[dev]" if development else "."
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "-c", LOCK.name, "-e", project]
    install.append("--compile" if compiled else "--no-compile")
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip failed; its reason is above")
    # As pip does for a wheel; where Python may not write bytecode, each start would compile it.
    compileall.compile_dir(ROOT / "texsynth_gl", quiet=1)
    (everything if development else least).touch()


def hand_over(*arguments: str) -> NoReturn:
    """Go on as the environment's Python, with these arguments."""
    command = [str(PYTHON), *arguments]
    if os.name == "nt":  # where exec doesn't wait
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


def enter() -> None:
    """Restart this script inside the environment, unless texsynth is installed where it runs."""
    if not find_spec("texsynth_gl") and Path(sys.prefix).resolve() != FOLDER.resolve():
        prepare(development=True)
        hand_over(*sys.argv)
