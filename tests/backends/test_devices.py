"""Which device a context is opened on, and what is said when there is none."""

import platform
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from texsynth_gl import InputError, TexsynthError
from texsynth_gl.engine.gl import contexts

SOFTWARE = "EGL_MESA_device_software", "llvmpipe (LLVM 15)"
UNDRIVEN = "EGL_EXT_device_drm", "llvmpipe (on a card that Mesa has no driver for)"
FORBIDDEN = "EGL_EXT_device_drm", None
INTEL = "EGL_EXT_device_drm", "Intel UHD"
NVIDIA = "EGL_NV_device_cuda EGL_EXT_device_drm", "NVIDIA RTX"


@pytest.fixture
def machine(monkeypatch):
    """Pretends to be Linux with these devices."""

    def fit(*devices):
        def open_context(options):
            number = options.get("device_index", 0)
            if number >= len(devices) or not devices[number][1]:
                raise contexts.DriverError("no access")
            return SimpleNamespace(info={"GL_RENDERER": devices[number][1]}, release=lambda: None)

        monkeypatch.setattr(contexts, "egl_devices", lambda: [device[0] for device in devices])
        monkeypatch.setattr(contexts, "_open", open_context)

    monkeypatch.setattr(contexts, "sys", SimpleNamespace(platform="linux"))
    for name in ("DISPLAY", *contexts._VARIABLES):
        monkeypatch.delenv(name, raising=False)
    return fit


@pytest.mark.parametrize(
    ("devices", "best"),
    [
        ((SOFTWARE, INTEL), INTEL),
        ((INTEL, NVIDIA, SOFTWARE), NVIDIA),
        ((UNDRIVEN, FORBIDDEN, INTEL, SOFTWARE), INTEL),
        ((FORBIDDEN, SOFTWARE), SOFTWARE),
        ((UNDRIVEN, FORBIDDEN), UNDRIVEN),
    ],
)
def test_hardware_is_preferred(machine, devices, best):
    machine(*devices)
    assert contexts.create().info["GL_RENDERER"] == best[1]


@pytest.mark.parametrize("variable", ["TEXSYNTH_DEVICE", "GLCONTEXT_DEVICE_INDEX"])
def test_a_device_can_be_chosen(machine, variable, monkeypatch):
    machine(NVIDIA, SOFTWARE)
    monkeypatch.setenv(variable, "1")
    assert contexts.create().info["GL_RENDERER"] == SOFTWARE[1]
    for wrong in ("2", "-1", "nvidia"):
        monkeypatch.setenv(variable, wrong)
        with pytest.raises(InputError, match=f"{variable}.*0 to 1"):
            contexts.create()


def test_devices_are_listed_with_their_faults(machine):
    machine(FORBIDDEN, INTEL)
    assert contexts.describe_devices() == {0: "unusable: no access", 1: INTEL[1]}


@pytest.mark.linux
def test_mesas_own_device_is_found():
    assert any("EGL_MESA_device_software" in device for device in contexts.egl_devices())
    with ThreadPoolExecutor(1) as thread:
        assert "llvmpipe" in str(thread.submit(contexts.describe_devices).result())


@pytest.mark.parametrize(
    ("system", "release", "hint"),
    [
        ("linux", {"ID": "ubuntu", "ID_LIKE": "debian"}, "apt-get"),
        ("linux", {"ID": "rocky", "ID_LIKE": "rhel centos fedora"}, "dnf"),
        ("linux", {"ID": "arch"}, "Mesa"),
        ("win32", None, "graphics card"),
        ("darwin", None, "macOS"),
    ],
)
def test_the_hint_suits_the_system(machine, system, release, hint, monkeypatch):
    machine()
    contexts.sys.platform = system
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release)
    with pytest.raises(TexsynthError, match=hint) as raised:
        contexts.create()
    assert ("apt-get" in str(raised.value)) == (hint == "apt-get")
