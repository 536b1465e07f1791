"""Opening a context that has no window, on the best device or the one that the user chose."""

import ctypes
import os
import platform
import re
import sys
from contextlib import suppress
from typing import Any

import moderngl

from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.errors import InputError

# The variables that choose a device. glcontext obeys the first, whichever device we ask it for.
_VARIABLES = "GLCONTEXT_DEVICE_INDEX", "TEXSYNTH_DEVICE"
_SOFTWARE = re.compile("llvmpipe|softpipe|swrast|swiftshader|software", re.IGNORECASE)
_EGL_EXTENSIONS = 0x3055
_MOST_DEVICES = 64
_PACKAGES = {
    "debian": "apt-get install libegl1 libgl1 libgl1-mesa-dri",
    "fedora": "dnf install mesa-libEGL mesa-libGL mesa-dri-drivers",
}


def create() -> moderngl.Context:
    """A context that is current on this thread. Raises DriverError where there is none."""
    extensions, reasons = egl_devices(), []
    software = None
    attempts = _attempts(extensions)
    for options in attempts:
        try:
            context = _open(options)
        except DriverError as error:
            reasons.append(error)
            continue
        # Mesa stands a rasteriser in for a card that it has no driver for, so ask the context.
        if options is attempts[-1] or not _SOFTWARE.search(context.info["GL_RENDERER"]):
            return context
        software = options if software is None else software
        context.release()
    if software is not None:
        return _open(software)
    if sys.platform == "linux" and os.environ.get("DISPLAY") and _chosen(extensions) is None:
        with suppress(DriverError):
            return _open({"libgl": "libGL.so.1", "libx11": "libX11.so.6"})
    raise DriverError(f"OpenGL 3.3 is not available ({reasons[0]}); {_remedy()}")


def describe_devices() -> dict[int, str]:
    """Each EGL device by its number. It opens them all, so call it on a thread with no context."""
    described = {}
    numbers = range(len(egl_devices()))
    for number in numbers:
        if os.environ.get(_VARIABLES[0]) in (None, "", str(number)):
            try:
                context = _open(_egl(number))
            except DriverError as error:
                described[number] = f"unusable: {error}"
            else:
                described[number] = context.info["GL_RENDERER"]
                context.release()
    return described


def egl_devices() -> list[str]:
    """The extensions of each device that EGL lists. Only Linux has any."""
    if sys.platform != "linux":
        return []
    try:
        find = ctypes.CDLL("libEGL.so.1").eglGetProcAddress
    except OSError:
        return []
    pointer, integer = ctypes.c_void_p, ctypes.c_int
    find.restype = pointer
    addresses = find(b"eglQueryDevicesEXT"), find(b"eglQueryDeviceStringEXT")
    if not all(addresses):
        return []
    list_devices = ctypes.CFUNCTYPE(ctypes.c_uint, integer, pointer, pointer)(addresses[0])
    ask = ctypes.CFUNCTYPE(ctypes.c_char_p, pointer, integer)(addresses[1])
    devices, count = (pointer * _MOST_DEVICES)(), integer(0)
    list_devices(_MOST_DEVICES, devices, ctypes.byref(count))
    return [(ask(device, _EGL_EXTENSIONS) or b"").decode() for device in devices[: count.value]]


def _attempts(extensions: list[str]) -> list[dict[str, Any]]:
    """The options for `_open` of each device that is worth trying, the most promising first."""
    if sys.platform != "linux":
        return [{}]
    if (chosen := _chosen(extensions)) is not None:
        return [_egl(chosen)]

    def rank(number: int) -> tuple[bool, bool]:
        """Software last. NVIDIA's first, since a second card is most often a built-in one."""
        own = extensions[number]
        return "EGL_MESA_device_software" in own, "EGL_NV_device_cuda" not in own

    # With no device the first is still tried, for the driver's own word on why.
    return [_egl(number) for number in sorted(range(len(extensions)), key=rank) or [0]]


def _chosen(extensions: list[str]) -> int | None:
    """The number of the device that the user's environment names, if any."""
    for variable in _VARIABLES:
        if (text := os.environ.get(variable, "").strip()) and extensions:
            if text not in map(str, range(len(extensions))):
                raise InputError(
                    f"{variable} can't be {text!r}: choose a number from 0 to "
                    f"{len(extensions) - 1}, as `texsynth info` lists them, or unset it"
                )
            return int(text)
    return None


def _egl(device: int) -> dict[str, Any]:
    # moderngl alone would try only X11, and by names that only -dev packages provide.
    libraries = {"libgl": "libGL.so.1", "libegl": "libEGL.so.1"}
    return {"backend": "egl", "device_index": device, **libraries}


def _open(options: dict[str, Any]) -> moderngl.Context:
    # moderngl makes each new context the one that `get_context` gives, and has no way to decline.
    """A new context, or DriverError with the driver's own reason."""
    store = vars(moderngl)["_store"]
    hosts = store.default_context
    try:
        context = moderngl.create_context(330, standalone=True, **options)
    except Exception as error:  # glcontext raises plain Exception
        raise DriverError(" ".join(str(error).split())) from error
    if store.default_context is context:
        store.default_context = hosts
    return context


def _remedy() -> str:
    """What a user of this system can do to get OpenGL."""
    if sys.platform == "win32":
        return "install the driver from your graphics card's maker"
    if sys.platform == "darwin":
        return "macOS offers it only to a user who is logged in at the screen"
    family = []
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        family = [release["ID"], *release.get("ID_LIKE", "").split()]
    commands = (f": {command}" for name, command in _PACKAGES.items() if name in family)
    return f"install a graphics driver, or Mesa with EGL{next(commands, '')}"
