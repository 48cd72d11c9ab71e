"""A Schema accepts, refuses and writes what the same declaration does in pydantic."""

import json
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

import pydantic
import pytest
from pydantic_core import ValidationError

from nvna_cal.files.schema import AwareDatetime, Schema, limited, read_by


@dataclass(frozen=True)
class Part:
    size: float
    names: dict[int, str] = field(default_factory=dict)

    def __post_init__(self):
        if self.size < 0:
            raise ValueError("negative")


SAME = [bool, int, float, str, date, Part, list[int], dict[int, float], tuple[int, str], tuple[float, ...]]
SAME += [Literal["a", "b"], int | None, str | Literal[0], tuple[Part, ...] | None]
ANNOTATIONS = [(each, each) for each in SAME] + [
    (AwareDatetime, pydantic.AwareDatetime),
    (Annotated[float, limited(gt=0, le=1)], Annotated[float, pydantic.Field(gt=0, le=1)]),
    (Annotated[int, limited(ge=2), read_by(len)], Annotated[int, pydantic.Field(ge=2), pydantic.BeforeValidator(len)]),
]
VALUES = [None, True, 0, 1, 2.0, 0.5, float("inf"), "", "a", "7", "2027-03-31", "2027-03-31T10:00:00+01:00"]
VALUES += ["2027-03-31T10:00:00", date(2027, 3, 31), [], [1, 2], [1, "a"], {"1": 2}, {"size": -1}, [{"size": 1}]]
VALUES += [{"size": 1, "names": {"2": "b"}, "other": 0}]


def outcome(read, write, content):
    try:
        checked = read(content)
    except ValidationError as error:
        return [(each["type"], each["msg"]) for each in error.errors()]
    except TypeError:  # of len
        return None
    return repr(checked.key), json.loads(write(checked))


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("our_type", "their_type"), ANNOTATIONS, ids=[str(number) for number in range(len(ANNOTATIONS))]
)
def test_each_type_behaves_as_in_pydantic(our_type, their_type, strict):
    if strict and "Part" in str(our_type):
        our_type = their_type = list[str]  # no strict file holds a dataclass

    class Ours(Schema):
        STRICT = strict
        key: our_type
        spare: int = 3

    class Theirs(pydantic.BaseModel, strict=strict, extra="forbid" if strict else "ignore"):
        key: their_type
        spare: int = 3

    for content in [{}, *({"key": value} for value in VALUES), {"key": 1, "unknown": 1}]:
        expected = outcome(Theirs.model_validate, Theirs.model_dump_json, content)
        assert outcome(Ours.of, Ours.as_json, content) == expected
        assert outcome(lambda values: Ours(**values), Ours.as_json, content) == expected


def test_a_mutable_default_is_not_shared_and_does_not_count_as_given():
    class Keys(Schema):
        name: str
        ports: list[int] = []  # noqa: RUF012

    Keys(name="a").ports.append(1)
    assert Keys(name="b").ports == []
    assert Keys(name="b").given_keys() == {"name"}
