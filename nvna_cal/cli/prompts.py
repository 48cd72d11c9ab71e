"""Asking at the terminal."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from ..bench.analyser import Progress as Report
from ..errors import RunStopped
from ..report.terminal import Screen


def ask(screen: Screen, prompt: str, answers: Collection[str] | None = None) -> str:
    while True:
        try:
            answer = screen.console.input(Text(f"{prompt} > ", "cyan")).strip()
        except KeyboardInterrupt:
            screen.say()
            raise
        except EOFError:
            screen.say()
            raise RunStopped("Stopped, because there is no more input to answer the question.") from None
        if answers is None:
            return answer
        if (answer := {"yes": "y", "no": "n", "quit": "q"}.get(answer.lower(), answer.lower())) in answers:
            return answer
        screen.say(f"{answer!r} is not one of the choices.")


def progress_bar(screen: Screen, label: str) -> Progress:
    columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=screen.console, transient=True, disable=not screen.console.is_terminal)
    bar.add_task(label, total=1)
    return bar


@contextmanager
def progress(screen: Screen, label: str) -> Iterator[Report]:
    with progress_bar(screen, label) as bar:
        yield lambda fraction: bar.update(bar.task_ids[0], completed=fraction)
