"""Classes whose annotations say what a file may hold, checked by pydantic's engine.

Pydantic itself would do this too, but importing it takes longer than solving a calibration does. Its engine,
pydantic-core, loads in a fifth of that time, and only has to be told the types: that is `_schema_of`.
"""

import dataclasses
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic_core import CoreConfig, SchemaSerializer, SchemaValidator, core_schema as core

_Rule = Callable[[Any], Any]  # from one schema to a narrower one
_SIMPLE = {bool: "bool", int: "int", float: "float", str: "str", date: "date", datetime: "datetime"}


def limited(**limits: object) -> _Rule:
    """Return a rule for `Annotated`, from `limits` as pydantic-core names them: ge=0, or pattern="^S"."""
    return lambda schema: schema | limits


def read_by(function: Callable[[Any], Any]) -> _Rule:
    """Return a rule for `Annotated`, by which a `function` converts the value first. It may raise a ValueError."""
    return lambda schema: core.no_info_before_validator_function(function, schema)


AwareDatetime = Annotated[datetime, limited(tz_constraint="aware")]


@dataclass_transform(kw_only_default=True)
class Schema:
    """A subclass declares its keys as annotations, with or without defaults. A wrong value raises a ValidationError.

    A `STRICT` one converts no value to another type, and refuses keys that it does not know.
    """

    STRICT: ClassVar[bool] = False
    # The engine keeps its notes in these.
    __slots__ = ("__dict__", "__pydantic_extra__", "__pydantic_fields_set__", "__pydantic_private__")

    def __init__(self, **values: Any):
        self._validator().validate_python(values, self_instance=self)

    @classmethod
    def of(cls, content: object) -> Self:
        """Return the `content` of a JSON or TOML file, checked and converted."""
        checked: Self = cls._validator().validate_python(content)
        return checked

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the keys that are declared."""
        return list(_annotations(cls))

    def given_keys(self) -> set[str]:
        """Return the keys that did not take their default."""
        return set(self.__pydantic_fields_set__)  # type: ignore[attr-defined]

    def as_json(self) -> bytes:
        """Return it as JSON, with one key on a line."""
        return self._serializer().to_json(self, indent=1)

    @classmethod
    @cache
    def _validator(cls) -> SchemaValidator:
        return SchemaValidator(_schema_of(cls), CoreConfig(title=cls.__name__))

    @classmethod
    @cache
    def _serializer(cls) -> SchemaSerializer:
        return SchemaSerializer(_schema_of(cls))


def _schema_of(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None:
        return {"type": _SIMPLE[annotation]} if annotation in _SIMPLE else _schema_of_class(annotation)
    if origin is Annotated:
        schema = _schema_of(arguments[0])
        for rule in arguments[1:]:
            schema = rule(schema)
        return schema
    if origin is Literal:
        return core.literal_schema(list(arguments))
    if origin in (Union, UnionType):
        choices = [_schema_of(each) for each in arguments if each is not NoneType]
        schema = choices[0] if len(choices) == 1 else core.union_schema(choices)
        return core.nullable_schema(schema) if NoneType in arguments else schema
    if origin is list:
        return core.list_schema(_schema_of(arguments[0]))
    if origin is dict:
        return core.dict_schema(_schema_of(arguments[0]), _schema_of(arguments[1]))
    if origin is tuple and arguments[-1] is ...:
        return core.tuple_schema([_schema_of(arguments[0])], variadic_item_index=0)
    if origin is tuple:
        return core.tuple_schema([_schema_of(each) for each in arguments])
    raise TypeError(f"A file cannot hold a {annotation}.")


@cache
def _schema_of_class(kind: Any) -> Any:
    """A `Schema`, or a plain dataclass that is stored as it is."""
    annotations = _annotations(kind)
    if issubclass(kind, Schema):
        keys = {
            name: core.model_field(_with_default(_schema_of(annotation), getattr(kind, name, dataclasses.MISSING)))
            for name, annotation in annotations.items()
        }
        config = CoreConfig(strict=True, extra_fields_behavior="forbid") if kind.STRICT else CoreConfig()
        return core.model_schema(kind, core.model_fields_schema(keys, model_name=kind.__name__), config=config)
    fields = []
    for field in dataclasses.fields(kind):
        schema = _with_default(_schema_of(annotations[field.name]), field.default)
        if field.default_factory is not dataclasses.MISSING:
            schema = core.with_default_schema(schema, default_factory=field.default_factory)
        fields.append(core.dataclass_field(field.name, schema))
    arguments = core.dataclass_args_schema(kind.__name__, fields)
    return core.dataclass_schema(kind, arguments, list(annotations), post_init=hasattr(kind, "__post_init__"))


def _annotations(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: hint for name, hint in hints.items() if get_origin(hint) is not ClassVar}


def _with_default(schema: Any, default: object) -> Any:
    if default is dataclasses.MISSING:
        return schema
    if isinstance(default, list | dict):
        return core.with_default_schema(schema, default_factory=default.copy)
    return core.with_default_schema(schema, default=default)
