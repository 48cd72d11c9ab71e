"""`@frozen` means `@dataclass(frozen=True)`, and takes a sixth of the time to define a class.

Python writes six methods for each frozen dataclass and compiles them at every start, which would be a seventh of the
wait for `solve` and `apply`. Here all classes share those methods. They are dataclasses in every other way.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields, is_dataclass
from functools import partial
from types import FunctionType
from typing import Any, TypeVar, dataclass_transform, overload

T = TypeVar("T")


@overload
def frozen(cls: type[T], /) -> type[T]: ...
@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[type[T]], type[T]]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """Make `cls` a frozen dataclass. `eq` and `kw_only` are those of `dataclass`, and its own methods are kept."""
    if cls is None:
        return partial(frozen, eq=eq, kw_only=kw_only)
    if is_dataclass(cls):  # from a frozen parent, Python lets no other kind of child descend
        return dataclass(frozen=True, eq=eq, kw_only=kw_only)(cls)  # type: ignore[arg-type]
    dataclass(init=False, repr=False, eq=False, kw_only=kw_only)(cls)
    for name in ("init", "repr", "frozen"):
        setattr(cls.__dataclass_params__, name, True)
    cls.__dataclass_params__.eq = eq
    methods = {"__init__": _init_of(cls), "__repr__": _repr, "__setattr__": _set, "__delattr__": _delete}
    if eq:
        methods |= {"__eq__": _equals, "__hash__": _hash}
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)
    return cls


def _init_of(cls: type) -> FunctionType:
    """A copy of `_init` with the fields as its arguments, so that Python itself checks a call and shows its form."""
    positional = [each for each in fields(cls) if not each.kw_only]
    by_keyword = [each for each in fields(cls) if each.kw_only]
    names = ("self", *(each.name for each in positional + by_keyword))
    code = _init.__code__.replace(
        co_varnames=names, co_nlocals=len(names), co_argcount=1 + len(positional), co_kwonlyargcount=len(by_keyword)
    )
    init = FunctionType(code, globals(), "__init__", tuple(_defaults(positional).values()))
    init.__kwdefaults__ = _defaults(by_keyword)
    init.__annotations__ = {each.name: each.type for each in fields(cls)} | {"return": None}
    init.__qualname__ = f"{cls.__qualname__}.__init__"
    return init


class _Factory:
    """The default of a field that gets a new value each time."""

    def __init__(self, make: Any):
        self.make = make

    def __repr__(self) -> str:
        return "<factory>"


def _defaults(of: list[Field[Any]]) -> dict[str, object]:
    return {
        each.name: _Factory(each.default_factory) if each.default is MISSING else each.default
        for each in of
        if each.default is not MISSING or each.default_factory is not MISSING
    }


def _init(self: Any) -> None:
    _fill(locals())


def _fill(arguments: dict[str, Any]) -> None:
    self = arguments["self"]
    state = self.__dict__  # quicker than object.__setattr__, and one solve makes some fifty objects
    for name in self.__dataclass_fields__:
        if name in arguments:
            value = arguments[name]
            state[name] = value.make() if type(value) is _Factory else value
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _equals(self: Any, other: Any) -> Any:
    if type(other) is not type(self):
        return NotImplemented
    compared = [each.name for each in fields(self) if each.compare]
    return [getattr(self, name) for name in compared] == [getattr(other, name) for name in compared]


def _hash(self: Any) -> int:
    hashed = [each.name for each in fields(self) if (each.compare if each.hash is None else each.hash)]
    return hash(tuple(getattr(self, name) for name in hashed))


def _set(self: Any, name: str, value: object) -> None:
    _require_open(self, name)
    object.__setattr__(self, name, value)


def _delete(self: Any, name: str) -> None:
    _require_open(self, name)
    object.__delattr__(self, name)


def _require_open(self: Any, name: str) -> None:
    """A plain subclass may have further attributes of its own."""
    if name in self.__dataclass_fields__ or "__dataclass_fields__" in vars(type(self)):
        raise FrozenInstanceError(f"cannot change field {name!r}")
