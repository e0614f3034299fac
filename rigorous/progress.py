"""Long computations say what they are doing; whoever wants to show it listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(activity: str) -> None:
    """Name the step that starts now."""
    listener = _listener.get()
    if listener is not None:
        listener(activity)


@contextmanager
def progress() -> Iterator[None]:
    """Show the steps of the computations inside the block on standard error.

    A terminal gets one line that is rewritten. A log gets a line every few seconds.
    """
    from time import monotonic

    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    start = last = monotonic()

    with console.status("") as status:

        def show(activity: str) -> None:
            nonlocal last
            line = f"[{monotonic() - start:.0f} s] {activity}"
            if console.is_terminal:
                status.update(Text(line))
            elif monotonic() - last > 3:
                last = monotonic()
                console.print(Text(line), soft_wrap=True)

        token = _listener.set(show)
        try:
            yield
        finally:
            _listener.reset(token)
