"""Copy a traceback without the variables of its frames."""

from collections.abc import Iterator
from traceback import walk_tb
from types import FrameType, FunctionType, TracebackType


def without_variables(traceback: TracebackType | None) -> TracebackType | None:
    """Return a copy of the traceback with the same files, functions and lines, but no local variables.

    `traceback.clear_frames` would not do: it skips frames that are still running, and closes generators.
    """
    copy = None
    for frame, line in reversed(list(walk_tb(traceback))):
        copy = TracebackType(copy, _empty_frame(frame, line or 1), 0, line or 1)
    return copy


def _empty_frame(frame: FrameType, line: int) -> FrameType:
    """Return a frame with no local variables that has the given frame's file and function name, at `line`.

    It is the frame of a generator that is never started.
    """
    real = frame.f_code
    code = _empty_generator.__code__.replace(
        co_filename=real.co_filename, co_name=real.co_name, co_qualname=real.co_qualname, co_firstlineno=line
    )
    empty: FrameType = FunctionType(code, frame.f_globals)().gi_frame
    return empty


def _empty_generator() -> Iterator[None]:
    """Serve as a template: this generator never runs, but its code is copied to make empty stack frames."""
    yield
