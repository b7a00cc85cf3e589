"""Calls the library: with options and progress, over stacks of arrays, and so that Ctrl-C stops it."""

from __future__ import annotations

import ctypes
import functools
import math
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from ctypes import addressof, c_bool, c_char, c_double, c_size_t, c_void_p, py_object
from types import GeneratorType
from typing import Any, TypedDict

import numpy as np
from numpy import ndarray

from ._arguments import Array, Dtype, Shape
from ._library import functions
from ._structs import Fft, Isa, Method, Options, Window

if sys.version_info >= (3, 11):
    from typing import Unpack as Unpack
else:
    Unpack = None  # it stands in annotations only

Progress = Callable[[float], object]
Arguments = tuple[Any, ...]


class Error(RuntimeError):
    """The library refused a call. The message names the cause, and so does `status`, for a program.

    >>> try:
    ...     so3dfs.laue_group("433")
    ... except so3dfs.Error as error:
    ...     print(f"{error.status}: {error}")
    GROUP_NAME: the name is not that of a known point group
    """

    status = ""


def _error_of(status: int) -> Error:
    error = Error(functions()["status_message"](status).decode())
    error.status = functions()["python_status_name"](status).decode().removeprefix("SO3DFS_ERROR_")
    return error


# ==== Listening to C ==============================================================================

_Send = ctypes.CFUNCTYPE(None, py_object, c_double)
_SEND = _Send(GeneratorType.send)


class Line(ctypes.Structure):
    """so3dfs_python_line, of library.c."""

    _fields_ = (
        ("send", _Send),
        ("generator", py_object),
        ("last_report", c_double),
        ("go_on", c_bool),
        ("in_use", c_bool),
    )


class _Listener:
    """Takes the reports of one thread's calls, and keeps what is raised meanwhile, which cannot cross C.

    It is a generator, as Ctrl-C is raised by the first instruction that Python runs. A function's first
    instruction comes before any `try`, so the exception would be lost. A generator resumes inside its `try`.
    """

    def __init__(self) -> None:
        self.progress: Progress | None = None
        self.raised: BaseException | None = None
        self.line = Line(_SEND, self._listen())
        next(self.line.generator)

    def _listen(self) -> Generator[None, float, None]:
        while True:
            try:
                while True:
                    done = yield
                    if self.progress is not None:
                        self.progress(done)
                    self.line.go_on = True
            except BaseException as raised:
                if isinstance(raised, GeneratorExit) and not self.line.in_use:
                    return
                self.raised, self.line.go_on = raised, False


_this_thread = threading.local()


def _listener() -> _Listener:
    listener: _Listener | None = getattr(_this_thread, "listener", None)
    if listener is None:
        listener = _Listener()
        functions()["python_connect"](addressof(listener.line))
        _this_thread.listener = listener
    return listener


# ==== One call ====================================================================================


# Three times as fast as array.ctypes.data, but only for an array that is writable.
_pointer_to: Any = (c_char * 0).from_buffer


def _cause(status: int, listener: _Listener) -> BaseException:
    error = _error_of(status)
    if listener.raised is None and error.status != "CANCELLED":
        return error
    raised, listener.raised = listener.raised, None
    _this_thread.listener = None  # a second Ctrl-C may have ended its generator
    return error if raised is None else raised


def call(name: str, *arguments: Any) -> None:
    """Call a function that returns a status. Arrays are passed by address, and a struct may be its bytes."""
    listener = _listener()
    try:
        passed = [_pointer_to(a) if type(a) is ndarray else a for a in arguments]
    except TypeError:
        passed = [a.ctypes.data if type(a) is ndarray else a for a in arguments]
    status = functions()[name](*passed)
    if status != 0 or listener.raised is not None:
        raise _cause(status, listener)


# ==== Calls with options ==========================================================================


class Settings(TypedDict, total=False):
    """The keywords of whatever takes `options`: the fields of `Options`, and a function for the progress."""

    tolerance: float
    window: Window | int
    method: Method | int
    threads: int
    fpt_threshold: float
    oversampling: float
    window_width: int
    isa: Isa | int
    fpt_recompute: bool
    fft: Fft | int
    progress: Progress | None


@functools.lru_cache(maxsize=64, typed=True)
def _struct(given: bytes | None, /, **fields: Any) -> bytes:
    options = Options() if given is None else Options.from_buffer_copy(given)
    for name, value in fields.items():
        if name not in Settings.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        setattr(options, name, value)
    options._progress = ctypes.cast(functions()["python_progress"], c_void_p).value
    return bytes(options)


class Work:
    """How to do a job: a copy of the options, which nobody can change meanwhile, and whom to report to."""

    __slots__ = ("options", "progress")

    def __init__(self, options: Options | None = None, settings: Settings | None = None) -> None:
        if options is not None and not isinstance(options, Options):
            raise TypeError(f"options must be Options, not {type(options).__name__}")
        given = None if options is None else bytes(options)
        if not settings:
            self.options, self.progress = _struct(given), None
            return
        self.progress = settings.pop("progress", None)
        if self.progress is not None and not callable(self.progress):
            raise TypeError(f"progress must be a function, not {type(self.progress).__name__}")
        try:
            self.options = _struct(given, **settings)
        except TypeError:  # perhaps only from the cache, which cannot hold an array
            self.options = _struct.__wrapped__(given, **settings)

    def call(self, name: str, *arguments: Any) -> None:
        self.run(name, [arguments], 1)

    def bytes_of(self, name: str, *arguments: Any) -> int:
        """Ask one of the functions that end in _memory."""
        count = c_size_t()
        call(name, *arguments, ctypes.byref(count))
        return count.value

    def map(
        self, name: str, arguments: Callable[..., Arguments], shape: Shape, dtype: Dtype, *inputs: Array
    ) -> Array:
        """Call a function for each row of the inputs, whose leading axes broadcast, and stack its results.

        `arguments` makes those of C from a row of each input, and then the array of this shape to fill.
        """
        if len(inputs) == 1 and inputs[0].ndim == 1 and self.progress is None:  # as below, but faster
            result = np.empty(shape, dtype)
            call(name, *arguments(inputs[0], result))
            return result
        leading = np.broadcast_shapes(*(given.shape[:-1] for given in inputs))
        result = np.empty(leading + shape, dtype)
        stacks = [*(np.broadcast_to(given, leading + given.shape[-1:]) for given in inputs), result]
        rows = ([stack[(*place, ...)] for stack in stacks] for place in np.ndindex(leading))
        self.run(name, (arguments(*row) for row in rows), math.prod(leading))
        return result

    def run(self, name: str, calls: Iterable[Arguments], count: int) -> None:
        """Make `count` calls, and report them as one job: 0 once, the shares between, and 1 once."""
        progress = self.progress
        if progress is None:
            for arguments in calls:
                call(name, *arguments)
            return

        def report(finished: int, done: float) -> None:
            if 0 < (share := (finished + done) / count) < 1:
                progress(share)

        progress(0.0)
        for finished, arguments in enumerate(calls):
            listener = _listener()
            outer_progress = listener.progress  # of a call whose progress function has made this one
            try:
                listener.progress = functools.partial(report, finished)
                call(name, *arguments)
            finally:
                listener.progress = outer_progress
        progress(1.0)


def number_or_array(results: Array) -> Any:
    """Return the one result as a number, or those of a stack as they are."""
    return results if results.ndim else results.item()
