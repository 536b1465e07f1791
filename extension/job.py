"""worker.py in a process of its own, so that Blender's OpenGL context and NumPy are left alone."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import deque
from pathlib import Path
from typing import Any

_WORKER = Path(__file__).with_name("worker.py")
# Where texsynth keeps analyses, and where Mesa's and NVIDIA's drivers keep compiled shaders.
_CACHE_VARIABLES = "TEXSYNTH_CACHE", "MESA_SHADER_CACHE_DIR", "__GL_SHADER_DISK_CACHE_PATH"


class JobError(Exception):
    """A reason to show to the user."""


class Job:
    """One request being worked on. Its files go into `folder`, which lasts until `close`.

    What is kept for later jobs goes into `cache`, unless the user's environment names a place.
    """

    def __init__(self, request: dict[str, Any], cache: str) -> None:
        self.request, self.progress = request, 0.0
        self.warnings: list[str] = []
        self._ending: dict[str, Any] = {}
        self._other_lines: deque[str] = deque(maxlen=30)
        try:
            self.folder = Path(tempfile.mkdtemp(prefix="texsynth-")).resolve()
            # Blender's own Python, blind to its packages and to the user's.
            command = [sys.executable, "-I", "-S", str(_WORKER), str(self.folder)]
            self._process = subprocess.Popen(
                [*command, json.dumps(request)],
                env=dict.fromkeys(_CACHE_VARIABLES, cache) | os.environ,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise JobError(f"texsynth could not start: {error}") from error
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with self._process as process:
            for line in process.stdout or ():
                try:
                    kind, value = json.loads(line.partition("texsynth says ")[2])
                except ValueError:  # a driver's chatter, or a traceback
                    self._other_lines.append(line.rstrip())
                    continue
                if kind == "progress":
                    self.progress = value
                elif kind != "warning":
                    self._ending[kind] = value
                elif value not in self.warnings:
                    self.warnings.append(value)

    @property
    def done(self) -> bool:
        return not self._listener.is_alive()

    def result(self) -> dict[str, Any]:
        """Waits for it."""
        self._listener.join()
        if "result" in self._ending:
            return self._ending["result"]
        if "error" in self._ending:
            raise JobError(self._ending["error"])
        print(*self._other_lines, sep="\n", file=sys.stderr)
        last = self._other_lines[-1] if self._other_lines else "it may have run out of memory"
        raise JobError(f"texsynth stopped with status {self._process.returncode}: {last}")

    def close(self) -> None:
        self._process.kill()
        self._listener.join()
        shutil.rmtree(self.folder, ignore_errors=True)
