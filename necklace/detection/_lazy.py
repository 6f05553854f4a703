"""Fields of a result that are costly or bulky, and so are made only when they are read."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result", bound=type)


def lazy(name: str) -> Callable[[Result], Result]:
    """Let this field of a dataclass take a ``partial`` that makes its value."""

    def get(result: Any) -> Any:
        if isinstance(held := vars(result)[name], partial):
            vars(result)[name] = held()
        return vars(result)[name]

    def decorate(kind: Result) -> Result:
        setattr(kind, name, property(get, lambda result, value: vars(result).update({name: value})))
        return kind

    return decorate
