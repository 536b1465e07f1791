"""Godot 4, which only Debian's unstable suite has. It is unpacked once, into its own folder."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

from tests.samples import at_home

FOLDER = Path(__file__).parents[2] / ".venv-godot-4"  # delete it to get a newer release
LIBRARIES = FOLDER / "usr" / "lib" / sysconfig.get_config_var("MULTIARCH")
# Godot opens the last ones only as it runs, so its package doesn't depend on them.
PACKAGES = "godot", "libgl1", "libglx-mesa0", "libgl1-mesa-dri"
LIBRARY_PATH = f"{LIBRARIES}:{LIBRARIES / 'pulseaudio'}"
PROJECT = """config_version=5
[display]
window/size/viewport_width=64
window/size/viewport_height=64
[rendering]
renderer/rendering_method="gl_compatibility"
textures/default_filters/anisotropic_filtering_level=0
"""


def install():
    """Downloads the packages from this machine's own mirror, and leaves the system as it is."""
    if (FOLDER / "ready").exists():
        return
    listing = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    mirrors = subprocess.check_output(listing, text=True).split()
    assert mirrors, "Godot 4 comes from Debian's mirror; on Debian, run apt-get update"
    shutil.rmtree(FOLDER, ignore_errors=True)
    state = FOLDER / "apt"
    for part in ("lists", "archives"):
        (state / part / "partial").mkdir(parents=True)
    (state / "status").touch()
    (state / "sources.list").write_text(f"deb {mirrors[0]} sid main\n")
    options = {
        "Dir::Etc::sourcelist": state / "sources.list",
        "Dir::Etc::sourceparts": "-",
        "Dir::State::lists": state / "lists",
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"-o={name}={value}" for name, value in options.items())]
    subprocess.run([*apt, "update"], check=True)
    download = "install", "--download-only", "--no-install-recommends"
    subprocess.run([*apt, *download, *PACKAGES], check=True)
    for package in (state / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, FOLDER], check=True)
    shutil.rmtree(state)
    (FOLDER / "ready").touch()


def godot4(project, *arguments):
    """Runs Godot in the folder `project`, with its own C library and Mesa. Any error fails."""
    install()
    (project / "project.godot").write_text(PROJECT)
    loader = next(LIBRARIES.glob("ld-linux*")), "--library-path", LIBRARY_PATH
    program = *loader, FOLDER / "usr" / "bin" / "godot", "--audio-driver", "Dummy"
    variables = os.environ | at_home(project / ".home")
    # Two releases of Mesa that share a cache at the same time crash each other.
    variables["MESA_SHADER_CACHE_DIR"] = str(FOLDER / "shader-cache")
    command = ["xvfb-run", "-a", "timeout", "240", *program, *arguments]
    done = subprocess.run(command, cwd=project, env=variables, capture_output=True, text=True)
    said = done.stdout + done.stderr
    assert done.returncode == 0 and "ERROR" not in said, said[-3000:]
