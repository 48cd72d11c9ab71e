"""`frozen` against the standard library's frozen dataclass."""

import copy
import dataclasses
import inspect
import pickle
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import ClassVar

import pytest

from nvna_cal.frozen import frozen


def example(decorator):
    @decorator
    class Tone:
        UNIT: ClassVar[str] = "Hz"

        frequency: float
        power: float = -10.0
        tags: list[str] = field(default_factory=list, hash=False)
        port: int = field(default=1, kw_only=True)
        note: str = field(default="", compare=False, repr=False)

        def __post_init__(self):
            if self.frequency < 0:
                raise ValueError("negative")

        @cached_property
        def period(self):
            return 1 / self.frequency

    return Tone


def child_of(parent, decorator):
    @decorator
    class Child(parent):
        harmonic: int = 2

    return Child


def plain_child(parent):
    child = type("Plain", (parent,), {})(frequency=1)
    child.own = 3
    del child.own
    return child


USES = {
    "signature": lambda Tone: (str(inspect.signature(Tone)), str(inspect.signature(Tone.__init__))),
    "positional": lambda Tone: vars(Tone(1, 2, ["a"], "n", port=2)),
    "defaults": lambda Tone: vars(Tone(frequency=1)),
    "a new list each time": lambda Tone: Tone(frequency=1).tags is Tone(frequency=1).tags,
    "missing": lambda Tone: Tone(),
    "unknown": lambda Tone: Tone(frequency=1, phase=0),
    "twice": lambda Tone: Tone(1, frequency=1),
    "too many": lambda Tone: Tone(1, 2, [], "n", 2),
    "checked": lambda Tone: Tone(frequency=-1),
    "equal": lambda Tone: [Tone(frequency=1) == other for other in (Tone(frequency=1, note="n"), Tone(frequency=2), 1)],
    "hashed": lambda Tone: len({Tone(frequency=1), Tone(frequency=1, note="n"), Tone(frequency=1, tags=["a"])}),
    "assigned": lambda Tone: setattr(Tone(frequency=1), "power", 0),
    "added": lambda Tone: setattr(Tone(frequency=1), "phase", 0),
    "deleted": lambda Tone: delattr(Tone(frequency=1), "power"),
    "cached": lambda Tone: Tone(frequency=4).period,
    "replaced": lambda Tone: dataclasses.replace(Tone(frequency=1, port=2), power=0),
    "copied": lambda Tone: copy.deepcopy(Tone(frequency=1, tags=["a"])),
    "as a dict": lambda Tone: dataclasses.asdict(Tone(frequency=1)),
    "matched": lambda Tone: Tone.__match_args__,
    "parameters": lambda Tone: Tone.__dataclass_params__,
    "a frozen child": lambda Tone: child_of(Tone, dataclass(frozen=True))(frequency=1, harmonic=3),
    "a child of ours": lambda Tone: child_of(Tone, frozen)(frequency=1, harmonic=3),
    "an open child": lambda Tone: child_of(Tone, dataclass),
    "a plain child": plain_child,
    "a plain child's field": lambda Tone: setattr(plain_child(Tone), "power", 0),
}


def outcome(use, cls):
    try:
        return repr(use(cls))
    except (TypeError, ValueError) as error:
        return type(error), str(error)
    except AttributeError as error:
        return type(error)


@pytest.mark.parametrize("options", [{}, {"eq": False}, {"kw_only": True}])
def test_it_behaves_as_a_frozen_dataclass(options):
    ours, theirs = example(frozen(**options)), example(partial(dataclass, frozen=True, **options))
    assert {name: outcome(use, ours) for name, use in USES.items()} == {
        name: outcome(use, theirs) for name, use in USES.items()
    }


@frozen
class Named:
    name: str

    def __repr__(self):
        return self.name


def test_a_method_of_the_class_is_kept_and_it_can_be_pickled():
    assert repr(pickle.loads(pickle.dumps(Named("short")))) == "short"
