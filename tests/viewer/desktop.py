"""What a desktop does and xdotool can't: set the DPI, close a window and drop files on it."""

import ctypes
from contextlib import contextmanager
from ctypes import c_ulong as word
from functools import partial

_SELECTION_REQUEST, _SELECTION_NOTIFY, _CLIENT_MESSAGE = 30, 31, 33
_Event = word * 24  # type, serial, sent, display, window, and then what the type calls for


class _Server:
    """Xlib's functions, without their X and their first argument."""

    def __init__(self, display):
        self._xlib = ctypes.CDLL("libX11.so.6")
        self._xlib.XOpenDisplay.restype = ctypes.c_void_p
        self._connection = ctypes.c_void_p(self._xlib.XOpenDisplay(display.encode()))

    def __getattr__(self, name):
        return partial(getattr(self._xlib, f"X{name}"), self._connection)

    def atom(self, name):
        return self.InternAtom(name.encode(), 0)

    def write(self, window, name, kind, data):
        self.ChangeProperty(word(window), word(name), word(kind), 8, 0, data, len(data))

    def send(self, kind, window, *fields):
        self.SendEvent(word(window), 0, word(0), _Event(kind, 0, 0, 0, window, *fields))
        self.Flush()

    def tell(self, window, message, *values):
        self.send(_CLIENT_MESSAGE, window, self.atom(message), 32, *values)


@contextmanager
def _connected(display):
    server = _Server(display)
    try:
        yield server
    finally:
        server.CloseDisplay()


def announce_dpi(display, dpi):
    with _connected(display) as server:
        name, kind = server.atom("RESOURCE_MANAGER"), server.atom("STRING")
        server.write(server.DefaultRootWindow(), name, kind, f"Xft.dpi: {dpi}\n".encode())


def close(viewer):
    with _connected(viewer.display) as server:
        server.tell(viewer.ask("window_id()"), "WM_PROTOCOLS", server.atom("WM_DELETE_WINDOW"))


def drop(viewer, *paths):
    """By the XDND protocol, as a file manager would."""
    target, request = viewer.ask("window_id()"), _Event()
    with _connected(viewer.display) as server:
        source = server.CreateSimpleWindow(
            word(server.DefaultRootWindow()), 0, 0, 1, 1, 0, word(0), word(0)
        )
        selection, kind = server.atom("XdndSelection"), server.atom("text/uri-list")
        server.SetSelectionOwner(word(selection), word(source), word(0))
        server.tell(target, "XdndEnter", source, 5 << 24, kind)
        server.tell(target, "XdndDrop", source)
        viewer.until(lambda: server.CheckTypedEvent(_SELECTION_REQUEST, request))
        name = request[8]
        server.write(target, name, kind, "".join(f"{p.as_uri()}\r\n" for p in paths).encode())
        server.send(_SELECTION_NOTIFY, target, selection, kind, name)
        viewer.until(lambda: server.CheckTypedEvent(_CLIENT_MESSAGE, request))  # XdndFinished
