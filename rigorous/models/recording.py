"""While `root` records a user's function, `flow` and a model's methods hand their arguments to the recorder."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Any, Protocol, TypeVar, cast

from rigorous.fields import Array
from rigorous.series.expression import Expression

Flow = TypeVar("Flow", bound=Callable[..., object])


class Recorder(Protocol):
    """Each method returns a symbolic stand-in for the result of the function that calls it."""

    def flow(self, model: Any, state: Any, time: Any, **options: Any) -> Any: ...

    def with_parameters(self, model: Any, values: Mapping[str, Any]) -> Any: ...

    def image(self, model: Any, state: Any) -> Any: ...

    def integral(self, model: Any, state: Any) -> Any: ...


RECORDER: ContextVar[Recorder | None] = ContextVar("recorder", default=None)


def is_symbol(value: object) -> bool:
    """Whether this is an expression that depends on a variable."""
    return isinstance(value, Expression) and value.uses != 0


def recorder_of(state: object) -> Recorder | None:
    """The recorder, if one is at work. The library's own calls, whose states are arrays of a field, go past it."""
    return None if isinstance(state, Array) else RECORDER.get()


def recordable(flow: Flow) -> Flow:
    """The function `flow`, made to hand its arguments to a recorder that is at work."""

    @wraps(flow)
    def flow_or_record(model: object, state: object, time: object, **options: object) -> object:
        has_symbols = is_symbol(time) or is_symbol(options.get("start")) or hasattr(model, "symbolic_parameters")
        recorder = RECORDER.get() if has_symbols else recorder_of(state)
        return (flow if recorder is None else recorder.flow)(model, state, time, **options)

    return cast(Flow, flow_or_record)
