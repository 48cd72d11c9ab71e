"""Printing to a terminal. Text from users, files and instruments is never taken for markup.

rich is imported where it is used, since plain lines for a file or a pipe do not need it.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING

from ..calibration.calibration import Calibration
from ..core.absolute import Power, dbm
from ..findings import Finding
from ..run.history import Verification
from ..units import hertz, one_line

if TYPE_CHECKING:
    from rich.console import Console

    from ..calibration.uncertainty import Uncertainty

STYLES = {"error": "bold red", "warning": "bold yellow", "info": "bold green"}


class Screen:
    """The terminal, or wherever the output is redirected to."""

    def __init__(self) -> None:
        self.is_terminal = sys.stdout is not None and sys.stdout.isatty()
        self._has_pointed = False

    @cached_property
    def console(self) -> "Console":
        """rich's console, for colours, prompts and progress bars."""
        from rich.console import Console

        width = None if self.is_terminal else 1000  # one line a message, for logs and grep
        return Console(highlight=False, width=width)

    def say(self, text: str = "", style: str = "") -> None:
        """Print one paragraph of `text`, in a rich `style` such as "bold"."""
        if self.is_terminal:
            from rich.text import Text

            self.console.print(Text(one_line(text), style))
            return
        print(one_line(text), flush=True)

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[float], None]]:
        """Show a bar on a terminal meanwhile, and give the function that sets it to a share from 0 to 1."""
        if not self.is_terminal:
            yield lambda fraction: None
            return

        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=self.console, transient=True) as bar:
            task = bar.add_task(label, total=1)
            yield lambda fraction: bar.update(task, completed=fraction)

    def table(
        self, rows: Iterable[Sequence[str]], headings: Sequence[str] = (), styles: Mapping[str, str] | None = None
    ) -> None:
        """Print `rows` of cells as columns, under any `headings`. `styles` has a rich style for some first cells."""
        cells = [[one_line(cell) for cell in row] for row in rows]
        if not cells:
            return
        if self.is_terminal or headings:
            self._draw_table(cells, headings, styles or {})
            return
        widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
        for row in cells:
            self.say("  ".join(map(str.ljust, row, widths)).rstrip())

    def _draw_table(self, rows: list[list[str]], headings: Sequence[str], styles: Mapping[str, str]) -> None:
        from rich import box
        from rich.table import Table
        from rich.text import Text

        table = Table(
            box=box.SIMPLE_HEAD if headings else None, show_header=bool(headings), show_edge=False, pad_edge=False
        )
        for index, heading in enumerate(headings or [""] * len(rows[0])):
            table.add_column(Text(heading), overflow="fold", style="" if index or headings else "cyan")
        for first, *others in rows:
            table.add_row(Text(first, styles.get(first, "")), *map(Text, others))
        for line in self.console.render_lines(table, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            self.console.print(text)

    def findings(self, findings: Iterable[Finding]) -> None:
        """Print `findings`, each with its severity and its code. The first time, say how a code is looked up."""
        findings = list(findings)
        self.table([(f.severity, f"{f.message} [{f.code}]") for f in findings], styles=STYLES)
        if findings and not self._has_pointed:
            self.say(f"For more on a [code], run: nvna-cal explain {findings[0].code}", "dim")
            self._has_pointed = True

    def calibration(self, cal: Calibration, *, with_facts: bool = True) -> None:
        """Print the verdict and the findings of `cal`, after its settings unless `with_facts` is false."""
        from . import summary

        severity, sentence = cal.verdict
        if with_facts:
            self.table([*summary.result_facts(cal), *summary.record_facts(cal.origin)])
        self.say()
        self.say(sentence, STYLES[severity])
        self._has_pointed = False  # an earlier hint has long scrolled away
        self.findings(cal.findings)

    def verification(self, result: Verification) -> None:
        """Print the `result` of a verification, with its limit and the points that were compared."""
        self.say(str(result), STYLES["info" if result.passed else "error"])
        self.table([("Limit", result.basis), ("Compared", result.coverage)])

    def power(self, power: Power, point: int) -> None:
        """Print the `power` at each port at the `point` of the sweep with this index, for the first drive."""
        rows = []
        for position, port in enumerate(power.ports):
            at = point, position, 0
            direction = "into" if power.delivered[at] >= 0 else "out of"
            delivered = f"{dbm(abs(power.delivered[at])):.2f} {direction} the device"
            rows.append(
                (f"port {port}", f"{dbm(power.incident[at]):.2f}", f"{dbm(power.reflected[at]):.2f}", delivered)
            )
        self.table(rows, (f"dBm at {hertz(power.frequency[point])}, first drive", "Incident", "Reflected", "Delivered"))

    def budget(self, uncertainty: "Uncertainty") -> None:
        """Print the largest share of each source in an `uncertainty`, and what it leaves out."""
        if uncertainty.budget:
            largest = uncertainty.largest_by_source()
            if len(uncertainty.ports) > 2:
                largest = {source: {"any parameter": max(row.values())} for source, row in largest.items()}
            rows = [(source, *(f"{u:.1e}" for u in row.values())) for source, row in largest.items()]
            heading = "Largest standard uncertainty" + (" (partial)" if uncertainty.partial else "")
            self.table(rows, (heading, *largest["combined"]))
        else:
            self.say("No source of uncertainty has any data, so none can be stated.", STYLES["warning"])
        self.say(uncertainty.statement, STYLES["warning"] if uncertainty.partial else "")
