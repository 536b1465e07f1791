"""Blender as Debian's program, and as the `bpy` wheels in environments of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.samples import at_home

ROOT = Path(__file__).parents[2]
WHEELS = {"4.5": "bpy==4.5.18", "5.0": "bpy==5.0.1"}


def python_with(version):
    """Installed once, beside the project's own environment."""
    folder = ROOT / f".venv-{WHEELS[version].replace('==', '-')}"
    python, ready = folder / "bin" / "python", folder / "ready"
    if not ready.exists():
        base = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
        assert base, "Blender's wheels need python3.11 on the path"
        subprocess.run([base, "-m", "venv", "--clear", "--without-pip", folder], check=True)
        pip = sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"
        subprocess.run([*pip, WHEELS[version]], env=_apart(), check=True)
        ready.touch()
    return python


def _apart():
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


def run_in_blender(version, script, folder, *arguments):
    """Any `version` but a wheel's is Debian's, which as "window" shows its interface.

    Its home is in `folder`. The script's last arguments are `arguments`, and then `folder`.
    """
    if version in WHEELS:
        command = [python_with(version), script]
    else:
        command = [
            "blender",
            *["-b"] * (version != "window"),
            "--python-exit-code",
            "1",
            "-P",
            script,
            "--",
        ]
    # Debian's Blender takes the first Python on the path for its own, which must not be the tests'.
    variables = _apart() | at_home(folder / ".home") | {"PATH": "/usr/bin:/bin"}
    # Eevee needs a display, even for a render in the background.
    command = ["xvfb-run", "-a", "timeout", "400", *command, *arguments, folder]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    said = done.stdout + done.stderr
    assert done.returncode == 0 and "SVM stack" not in said, said[-4000:]
    assert "DeprecationWarning" not in said, said[-4000:]
    return said
