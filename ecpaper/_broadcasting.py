"""The base of channels and schemes: frozen objects whose parameters may be arrays.

Such an object stands for many links, one for each entry of its broadcast parameters. `_map` visits
every parameter, also within its parts, and the other ways of reshaping it are built on that.
"""

from abc import ABC
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

Change: TypeAlias = Callable[[str, Any], Any]  # from a parameter's name and value to its new value


def _mapped(name: str, part: Any, change: Change) -> Any:
    """The change, also of parameters within a part, such as `good.snr_db` or `states[1].snr_db`."""
    if isinstance(part, tuple) and part and isinstance(part[0], Broadcasts):
        items = [_mapped(f"{name}[{i}]", item, change) for i, item in enumerate(part)]
        return tuple(items)
    if isinstance(part, Broadcasts):
        return part._map(lambda inner, value: change(f"{name}.{inner}", value))
    return change(name, part)


class Broadcasts(ABC):  # noqa: B024
    """A frozen object with array parameters: a channel or a scheme."""

    _arrays: ClassVar[tuple[str, ...]] = ()  # the attributes that broadcast, or whose own do

    def _map(self, change: Change) -> Self:
        """A copy in which each parameter that broadcasts is `change(its name, its value)`."""
        parts = {name: _mapped(name, getattr(self, name), change) for name in self._arrays}
        return self._with(**parts) if parts else self

    @property
    def _parameters(self) -> dict[str, Any]:
        """The parameters that broadcast, under the names that error messages use."""
        found: dict[str, Any] = {}
        self._map(found.setdefault)
        return found

    def _flattened(self, shape: tuple[int, ...]) -> Self:
        return self._map(lambda _, value: np.broadcast_to(value, shape).ravel())

    def _at(self, index: Any) -> Self:
        """Some of the links of a flattened object."""
        return self._map(lambda _, value: value[index])

    def _store(self, **fields: Any) -> None:
        """Put checked values into the frozen object while it is being made."""
        frozen = type(self).__setattr__ is not object.__setattr__  # a user's class need not be
        for name, value in fields.items():
            if frozen and isinstance(value, np.ndarray):
                value = value.view()  # whoever else holds the array may still write to it
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __setstate__(self, state: Any) -> None:
        """A pickle or a copy has writeable arrays. With slots, its state has two parts."""
        parts = state if isinstance(state, tuple) else [state]
        for fields in parts:
            self._store(**(fields or {}))

    def _with(self, **fields: Any) -> Self:
        changed = object.__new__(type(self))  # several times as quick as copy.copy
        vars(changed).update(vars(self), **fields)
        return changed
