"""Borrowing the user's set-up for a run, and giving it back, even after a crash.

The program has no place for a note. So the set-up is kept in a temporary file, and the next connection from this
computer puts it back. Otherwise the level of a run that was killed would pass for the user's own.
"""

import json
import tempfile
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from nvna_cal.driver import LEFT_OFF, InstrumentError, listed, uninterrupted, warn

from ..scpi import saved_setup
from ..scpi.identity import Identity
from .program import KIND, LEVEL, RUN, SET_UP, SINGLE, STIMULUS, Program, Settings, is_value


@dataclass
class Loan:
    """The run `run_id` has found the `users` set-up, and has left one of these `stimuli` in its place."""

    run_id: str
    users: dict[str, str]
    stimuli: list[dict[str, str]] = field(default_factory=list)

    @property
    def levels(self) -> list[str]:
        """The levels that the run may have left."""
        return [stimulus[LEVEL] for stimulus in self.stimuli]

    def explains(self, present: Settings) -> bool:
        """Say whether the run may have left the `present` set-up. Its level tells nothing of the rest."""
        if (present[RUN], present[SINGLE]) == ("TRUE", "FALSE"):
            return False
        # They are pooled, since a start that is set above the stop takes that along.
        values = {value for settings in (self.users, *self.stimuli) for value in settings.values()}
        return all(present[header] in values for header in STIMULUS if header != LEVEL)


class Lender:
    """Lends the set-up of a `program` to one run at a time. `loan` is the one that this connection holds."""

    def __init__(self, program: Program):
        self.loan: Loan | None = None
        self._program = program
        self._link = link = program.link
        self._path = None
        if link.socket_address:  # a replay has none
            key = zlib.crc32(f"{Identity.parse(link.identity).serial} {link.socket_address[1]}".encode())
            self._path = Path(tempfile.gettempdir(), f"nvna-cal-librevna-{key:08x}.json")

    def users_settings(self) -> Settings:
        """Return the user's own set-up, also while a run has it."""
        if self.loan:
            return self.loan.users
        self._program.require_vna_mode()
        self.clear_leftovers()
        return self._program.read()

    def lend(self) -> None:
        """Note the user's set-up, before anything is changed."""
        if self.loan:
            raise _in_use("another measurement of this program")
        self.loan = Loan(self._link.noted(saved_setup.new_run_id()), dict(self.users_settings()))
        saved_setup.under_way.add(self.loan.run_id)
        self._write(self.loan)

    def note(self, stimulus: Settings) -> None:
        """Note a `stimulus` before it is set, to tell it later from one that the user has chosen."""
        assert self.loan
        if stimulus not in self.loan.stimuli:
            self.loan.stimuli.append(dict(stimulus))
            self._write(self.loan)

    def settle(self, stimulus: Settings) -> None:
        """Note that the program has this `stimulus`, so that an earlier one can come back only by the user's hand."""
        assert self.loan
        self.loan.stimuli.clear()
        self.note(stimulus)

    def give_back(self, *, may_run: bool) -> None:
        """Put the set-up back, and let it sweep again if it did and `may_run`. What is not as before is warned of."""
        loan, self.loan = self.loan, None
        if loan is None:
            return
        try:
            with uninterrupted():
                try:
                    notice = self._restore(loan, may_run)
                except InstrumentError:  # a lost reply, and every step is safe to repeat
                    notice = self._restore(loan, may_run)
        except InstrumentError as error:
            notice = f"The LibreVNA could not be put back, and RF may be off. {error} The next connection will try."
        finally:
            saved_setup.under_way.discard(loan.run_id)
        if notice:
            warn(notice)

    def clear_leftovers(self, *, repair: bool = False) -> None:
        """Undo a run that was killed. One that is under way raises an InstrumentError, unless this is to `repair`."""
        loan = self._read()
        if loan is None:
            return
        program = saved_setup.other_program(loan.run_id)
        if loan.run_id in saved_setup.under_way:
            program = "another connection of this program"
        if program and not repair and self._path:
            raise _in_use(program)
        present = self._program.read()
        if not loan.explains(present):  # somebody has used it since, so it stays theirs
            self._forget()
            if float(present[LEVEL]) > float(loan.users[LEVEL]) and present[LEVEL] in loan.levels:
                self._link.write(f"{LEVEL} {loan.users[LEVEL]}")
                warn(f"An interrupted run left the LibreVNA at {present[LEVEL]} dBm. It has {loan.users[LEVEL]} again.")
            return
        notice = self._restore(loan, may_run=False)
        warn(f"An interrupted run left its sweep on the LibreVNA, and yours was put back. {notice}".strip())

    def _restore(self, loan: Loan, may_run: bool) -> str:
        """Return what the user must be told."""
        self._program.stop()
        users, notices = dict(loan.users), []
        present = self._program.read([KIND, LEVEL])
        is_ours = present[KIND] == "FREQUENCY" and present[LEVEL] in loan.levels
        if not is_ours and self._program.highest_level(present) < self._program.highest_level(users):
            if "POWER" in (present[KIND], users[KIND]):  # a power sweep does not heed the level
                may_run = False
            else:
                users[LEVEL] = present[LEVEL]
                notices.append(f"Somebody has lowered the power to {users[LEVEL]} dBm meanwhile, and it stays there.")
        if wrong := self._program.put_back(users):
            notices.append(f"The LibreVNA's program did not take all of your sweep back: {listed(wrong)}.")
        if users[RUN] == "TRUE" and may_run:
            self._link.write(RUN)
        elif users[RUN] == "TRUE":
            notices.append(LEFT_OFF)
        self._forget()
        return " ".join(notices)

    def _write(self, loan: Loan) -> None:
        if self._path is None:
            return
        try:
            with tempfile.NamedTemporaryFile("w", dir=self._path.parent, delete=False) as file:
                json.dump(asdict(loan), file)
            Path(file.name).replace(self._path)
        except OSError as error:
            warn(f"{self._path} cannot be written ({error.strerror}). After a crash, check the LibreVNA's power.")

    def _read(self) -> Loan | None:
        text = ""
        with suppress(OSError, ValueError):
            text = self._path.read_text("ascii") if self._path else ""
        try:
            loan = Loan(**json.loads(self._link.noted(text)))
            is_sound = all(is_value(header, loan.users[header]) for header in SET_UP)
            is_sound &= all(is_value(header, each[header]) for each in loan.stimuli for header in STIMULUS)
            return loan if is_sound and isinstance(loan.run_id, str) else None
        except (ValueError, TypeError, KeyError):
            return None

    def _forget(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()


def _in_use(program: str) -> InstrumentError:
    return InstrumentError(
        f"The LibreVNA is in use by {program}. Wait until that has finished. "
        "If it has crashed, 'nvna-cal doctor ADDRESS --repair' puts back what it changed."
    )
