"""Ask a resolver whether `pip install .` would compile anything, on each system and Python.

pip takes the newest release that is allowed even if it must be built, so it is not enough that an
older one has a wheel. Run it as `python tools/wheels.py [EXTRA...]`, with uv on the path.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


class System(NamedTuple):
    """`platform` and `machine` are as Python names them, and `target` as uv does."""

    platform: str
    machine: str
    target: str
    macos: int = 0
    pythons: tuple[str, ...] = ("3.11", "3.12", "3.13", "3.14")


_INTEL_PYTHONS = "3.11", "3.12", "3.13"  # moderngl's last wheels for Intel Macs stop there
SYSTEMS = {
    "Windows x64": System("win32", "AMD64", "x86_64-pc-windows-msvc"),
    "Linux x86-64": System("linux", "x86_64", "x86_64-manylinux_2_28"),
    "macOS 14, Apple": System("darwin", "arm64", "aarch64-apple-darwin", 14),
    "macOS 13, Apple": System("darwin", "arm64", "aarch64-apple-darwin", 13),
    "macOS 14, Intel": System("darwin", "x86_64", "x86_64-apple-darwin", 14, _INTEL_PYTHONS),
    "macOS 13, Intel": System("darwin", "x86_64", "x86_64-apple-darwin", 13, _INTEL_PYTHONS),
}


def requirements(system: System, python: str, extras: list[str]) -> list[Requirement]:
    """Those that apply. The markers are settled here, as uv can't pretend to a kernel's version."""
    project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
    lines = [*project["dependencies"]]
    lines += [line for extra in extras for line in project["optional-dependencies"][extra]]
    environment = {
        "sys_platform": system.platform,
        "platform_machine": system.machine,
        "platform_version": f"Darwin Kernel Version {system.macos + 9}.0.0" if system.macos else "",
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    wanted = [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(environment)]
    for requirement in wanted:
        requirement.marker = None
    return wanted


def problem(system: System, python: str, extras: list[str]) -> str:
    command = ["uv", "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate"]
    command += ["--python-platform", system.target, "--python-version", python]
    pins = []
    for only in (["--only-binary", ":all:"], []):
        done = subprocess.run(
            command + only,
            input="\n".join(map(str, requirements(system, python, extras))),
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{system.macos or 14}.0"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            return " ".join(done.stderr.split())
        pins.append(set(done.stdout.split()))
    built, instead = (", ".join(sorted(a - b)) for a, b in (pins[::-1], pins))
    return built and f"pip would compile {built}, though {instead} would do"


def main() -> int:
    failed = False
    for name, system in SYSTEMS.items():
        for python in system.pythons:
            found = problem(system, python, sys.argv[1:])
            print(f"{name}, Python {python}: {found or 'wheels alone'}", flush=True)
            failed |= bool(found)
    return failed


if __name__ == "__main__":
    sys.exit(main())
