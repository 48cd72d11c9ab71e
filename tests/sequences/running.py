"""One sequence of commands for a seed, and the summary of many."""

import os
import signal
import tempfile
import traceback
from collections import Counter, defaultdict
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from tests.haste import without_idle_work
from tests.sequences.actions import weights_for
from tests.sequences.model import AGREEMENT, RULES, WORKING, Violation
from tests.sequences.user import User

LENGTH = 12  # commands
BAD_LUCK = 0.3


@dataclass
class Sequence:
    seed: int
    commands: list  # the name and the exit code of each
    violations: list
    log: str


@contextmanager
def at_work(seed, **traits):
    """A user in an empty folder, whose home and temporary folder are another one beside it."""
    with tempfile.TemporaryDirectory() as root, without_idle_work():
        work, home = Path(root, "work"), Path(root, "home")
        work.mkdir()
        home.mkdir()
        environment = {"COLUMNS": "1000", "PYVISA_LIBRARY": "@py", "HOME": str(home), "USERPROFILE": str(home)}
        environment["MPLCONFIGDIR"] = _folder_of_matplotlib()
        user = User(seed, **traits)
        former = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores Ctrl-C
        try:
            with (
                user.bench.sim,
                chdir(work),
                mock.patch.dict(os.environ, environment),
                mock.patch("tempfile.tempdir", str(home)),
            ):
                yield user
        finally:
            signal.signal(signal.SIGINT, former)


def _folder_of_matplotlib():
    """In a new home it would search for fonts again."""
    import matplotlib

    return matplotlib.get_cachedir()


def work(seed, **traits):
    with at_work(seed, **traits) as user:
        user.log.append(f"seed {seed} on {user.bench.family}, {traits}")
        user.bench.set_up_at_random(user.random)
        while len(user.commands) < LENGTH:
            weights = weights_for(user)
            action = user.random.choices(list(weights), list(weights.values()))[0]
            try:
                action(user)
            except Exception as error:  # such as a file that cannot be read; the other seeds must still run
                user.log.append(traceback.format_exc())
                user.report([Violation(WORKING, f"the action {action.__name__} cannot be judged", repr(error))])
                break
    return user


def differences(on_the_command_line, in_python):
    """Only the first counts, since all that follows may differ because of it."""
    for ours, theirs in zip(on_the_command_line.history, in_python.history, strict=False):
        if ours != theirs:
            return [Violation(AGREEMENT, f"the {ours[1]} differs: {ours[0]}", f"{ours[2]}, but in Python {theirs[2]}")]
    return []


def run_sequence(seed, always_twice=False):
    """Every fourth seed runs twice without mishaps, on the command line and in Python. The others run one way."""
    if seed % 4 == 0 or always_twice:
        users = [work(seed), work(seed, in_python=True)]
        violations = differences(*users)
    else:
        users, violations = [work(seed, in_python=seed % 4 == 2, bad_luck=BAD_LUCK)], []
    log = [line for user in users for line in user.log] + [f"!!! {each}" for each in violations]
    violations += [each for user in users for each in user.violations]
    return Sequence(seed, [each for user in users for each in user.commands], violations, "\n".join(log))


def summary(sequences):
    """Lines of text: each kind of violation with its first seeds, then how much was really done."""
    kinds, by_rule = defaultdict(dict), defaultdict(set)
    for sequence in sequences:
        for rule, kind, detail in sequence.violations:
            kinds[rule, kind].setdefault(sequence.seed, detail)
            by_rule[rule].add(sequence.seed)
    for (rule, kind), seeds in sorted(kinds.items()):
        detail = " ".join(next(iter(seeds.values())).split())[:160]
        yield f"{len(seeds):4}  {rule}: {kind}. Seeds {list(seeds)[:3]}. {detail}"
    commands = [(name.split(" --")[0], code) for sequence in sequences for name, code in sequence.commands]
    done = Counter(name for name, code in commands if code in (0, 3))
    tried = Counter(name for name, _ in commands)
    yield "Commands that came to their end: " + ", ".join(f"{name} {done[name]}/{n}" for name, n in tried.most_common())
    counts = ", ".join(f"{rule} {len(by_rule[rule])}" for rule in RULES)
    yield f"Of {len(sequences)} sequences with {len(commands)} commands, these break each rule: {counts}"
