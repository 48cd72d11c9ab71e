"""Using a calibration on devices."""

import csv
from pathlib import Path

import nvna_cal as nc
from tests.sequences import stored
from tests.sequences.actions.calibrating import FUNDAMENTALS, HARMONICS
from tests.sequences.mishaps import DISK, STOPS, ClosedPipe, Kill, SecondProgram
from tests.sequences.model import KEEPING, POWER, RESULT, WORKING, Command, Doubt, Violation
from tests.sequences.observers import doubts, results
from tests.sequences.observers.power import SLACK
from tests.sequences.user import FAILED_VERIFICATION

LOWEST_SURE_LEVEL = -30  # dBm; below it, a source may need another attenuator than the calibration's


def connect_device(user, cal):
    is_one_port = not cal.has_transmission or user.maybe(0.15)
    ports = (user.random.choice(cal.ports),) if is_one_port else cal.ports
    user.bench.sim.connect("dut", *ports)
    return ports


def listed(ports):
    return ",".join(map(str, ports))


def write_certificate(user, cal, ports, factor=1.0):
    frequency, path = stored.frequency(cal.path), user.new_name(f".s{len(ports)}p")
    stored.write_touchstone(path, frequency, factor * cal.truth(ports, frequency))
    return path


def verify(user):
    cal = user.pick()
    if not cal:
        return
    ports, is_wrong_certificate = connect_device(user, cal), user.maybe(0.12)
    certificate = write_certificate(user, cal, ports, 0.6 if is_wrong_certificate else 1)
    tolerance = 0.9 if cal.doubts and user.maybe(0.3) else None

    def in_python():
        loaded = nc.load(cal.path)
        with user.connect() as vna:
            result = loaded.verify(nc.acquire(vna, loaded, ports), certificate, ports, tolerance=tolerance)
        verified = loaded.with_verification(result)
        verified.save(cal.path, overwrite=True)
        return 0 if result.passed and verified.ok else 3

    words = ["verify", cal.path, user.bench.address, "--reference", certificate, "--port", listed(ports)]
    words += [f"--tolerance={tolerance}"] * bool(tolerance)
    name = "verify with a wide tolerance" if tolerance else "verify"
    mishaps = (*STOPS, *DISK, ClosedPipe, SecondProgram)
    # Without a sweep of its own it gets the channel's attenuators. The command refuses others, and `acquire` warns.
    may_have_others = user.bench.has_more_than_levels_changed or len(user.bench.channels) > 1
    is_alike = stored.manifest(cal.path)["sweep"] or not may_have_others
    outcome = user.do(Command(name, words, in_python if is_alike else None, cal, result=cal.path, mishaps=mishaps))
    added = [each for each in stored.manifest(cal.path)["verifications"] if each["certificate"] == certificate]
    if added:
        note_verification(user, cal, ports, added[-1]["passed"], is_wrong_certificate, bool(tolerance))
    elif outcome.is_done and (not outcome.mishap or isinstance(outcome.mishap, ClosedPipe | SecondProgram)):
        user.report([Violation(KEEPING, "the verification is not in the record")])


def note_verification(user, cal, ports, passed, is_wrong_certificate=False, is_lax=False):
    cal.is_verified = True
    readings = cal.readings(ports)
    kind = f"{FAILED_VERIFICATION} of {'one port' if len(ports) == 1 else 'all ports'}"
    if not passed:
        if not (is_wrong_certificate or cal.mistakes or doubts.has_warning(cal.path)):
            user.report([Violation(RESULT, "a sound calibration fails verification")])
        cause = readings if is_wrong_certificate else cal.faulty_readings() & readings
        cal.doubts.append(Doubt(kind, cause, readings, cal.path))
    elif not is_lax:
        for doubt in list(cal.doubts):
            if FAILED_VERIFICATION[2:] in doubt.kind and {port for port, _ in doubt.blames} == set(ports):
                doubt.cause = set()
                if (doubt.kind, doubt.found_in) == (kind, cal.path):
                    cal.doubts.remove(doubt)
    user.report(doubts.of_calibration(cal))


def judge_files(user, cal, stem):
    """Every result of a command, beside the one that was named too."""
    for path in sorted(Path().glob(f"{stem}[._]*")):
        user.report(doubts.of_derived_file(cal, path))


def measure(user):
    cal = user.pick()
    if not cal:
        return
    ports, power = connect_device(user, cal), user.random.choice([None, None, None, -15, -30])
    drive = ports[0] if len(ports) > 1 and user.maybe(0.2) and user.bench.drives_one_port else None
    path, raw = user.new_name(f".s{len(ports)}p"), user.new_name(f".w{len(ports)}p")
    session_power, sweep_power = (None, power) if user.maybe(0.4) else (power, None)

    def in_python():
        loaded = nc.load(cal.path)
        with user.connect() as vna, nc.measuring(vna, loaded, ports=ports, power=session_power, drive=drive) as session:
            waves = session.acquire(power=sweep_power)
        nc.write(waves, raw)
        nc.write(loaded.correct(waves), path)
        return 0 if loaded.ok else 3

    words = ["measure", cal.path, user.bench.address, "--port", listed(ports), "-o", path, "--raw", raw]
    words += [f"--power={power}"] * (power is not None) + [f"--drive={drive}"] * bool(drive)
    words += ["--no-waveforms"] * (cal.style == "comb")
    outcome = user.do(
        Command("measure", words, in_python, cal, power, result=path, mishaps=(*STOPS, *DISK, ClosedPipe))
    )
    if power is None and not outcome.mishap:
        user.report(follows_the_channel(user.bench, cal, outcome))
    if Path(path).exists():
        user.report(results.of_s_parameters(cal, path, ports, is_one_way=bool(drive)))
        user.report(doubts.of_exit_code(cal, outcome))
        judge_files(user, cal, Path(path).stem)
        if not drive and Path(raw).exists():
            user.raw_files.append((raw, ports))
            user.results.append((path, ports, cal))


def measure_in_a_loop(user):
    """One session, in which each sweep states a power of its own or none."""
    cal = user.pick()
    if not cal:
        return
    ports, session_power = connect_device(user, cal), user.random.choice([None, None, -20])
    powers = {user.new_name(f".s{len(ports)}p"): user.random.choice([None, None, -6, -28]) for _ in range(3)}

    def in_python():
        loaded = nc.load(cal.path)
        with user.connect() as vna, nc.measuring(vna, loaded, ports=ports, power=session_power) as session:
            for path, power in powers.items():
                command.stated = session_power if power is None else power
                nc.write(session.measure(power=power), path)
        return 0

    user.log.append(f"a session with {cal.path} at the power {session_power}, and the sweeps {powers}")
    command = Command("a loop", [], in_python, cal, session_power, mishaps=STOPS)
    user.do(command)
    for path in filter(Path.exists, map(Path, powers)):
        user.report(results.of_s_parameters(cal, path, ports))
        user.report(doubts.of_derived_file(cal, path))


def measure_with_uncertainty(user):
    cal = user.pick(lambda cal: cal.has_readings)
    if not cal:
        return
    ports = connect_device(user, cal)
    path = user.new_name(f".s{len(ports)}p")
    words = ["measure", cal.path, user.bench.address, "--port", listed(ports), "-o", path]
    words += ["--uncertainty", "--averages=2", "--repeatability=0.001", "--cable-flex=1deg@40GHz"]
    words += ["--no-waveforms"] * (cal.style == "comb")
    user.do(Command("measure --uncertainty", words, None, cal, result=path, mishaps=DISK))
    if Path(path).exists():
        user.report(results.of_s_parameters(cal, path, ports))
        judge_files(user, cal, Path(path).stem)


def measure_a_lot(user):
    """Two devices against a limit that any or none meets. After a mishap, the same command goes on."""
    cal = user.pick()
    if not cal:
        return
    ports, folder, limits = connect_device(user, cal), user.new_name(""), user.new_name(".toml")
    can_pass = user.maybe(0.7)
    Path(limits).write_text(f'[[limit]]\nparameter = "S11"\nmin_db = {-150 if can_pass else 60}\n')
    words = ["measure", cal.path, user.bench.address, "--port", listed(ports), "--devices=a,b", "-o", folder]
    words += ["--limits", limits, "--resume"] + ["--no-waveforms"] * (cal.style == "comb")
    files, table = [Path(folder, f"{name}.s{len(ports)}p") for name in "ab"], Path(folder, "lot.csv")
    for mishaps in (*STOPS, *DISK), ():
        command = Command("measure a lot", words, None, cal, may_write=(f"{folder}/*",), keys="\n\n", mishaps=mishaps)
        outcome = user.do(command)
        if not outcome.mishap:
            break
    for path in filter(Path.exists, files):
        user.report(results.of_s_parameters(cal, path, ports))
        user.report(doubts.of_derived_file(cal, path))
    if outcome.is_done:
        rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
        outcomes = {row["device"]: row["outcome"] for row in rows if not row["replaced"]}
        due = "fail" if not can_pass else "pass" if nc.load(cal.path).ok else "too close"
        if due == "too close" and cal.mistakes and set(outcomes.values()) <= {"fail", due}:
            outcomes = dict.fromkeys(outcomes, due)  # wrong terms can put a reading beyond any limit
        if outcomes != {"a": due, "b": due} or outcome.code != (0 if due == "pass" else 3):
            user.report([Violation(RESULT, "a lot has the wrong outcomes", f"{outcomes}, exit code {outcome.code}")])


def follows_the_channel(bench, cal, outcome):
    """A stored power is a request: a channel that was lowered neither stops a script nor lowers the sweep unsaid."""
    lowest = min(output.dbm.min() for number in bench.channels for output in bench.outputs(number).values())
    is_plain = cal.channel and not bench.has_more_than_levels_changed
    if not outcome.is_done and is_plain and lowest >= LOWEST_SURE_LEVEL:
        yield Violation(WORKING, "a plain measurement is refused", outcome.text.strip().splitlines()[-1])
    is_lower = any(dbm < cal.highest.get(port, dbm) - SLACK for port, dbm in outcome.highest().items())
    if is_lower and "Warning" not in outcome.text:
        yield Violation(POWER, "the sweep is below the calibration's power without a word")


def apply(user, raw_file=None):
    """Correct an earlier raw file, or by mistake a corrected one."""
    cal = user.pick()
    if not cal or not user.raw_files:
        return
    name, (source, ports) = "apply", raw_file or user.random.choice(user.raw_files)
    if not raw_file and user.results and user.maybe(0.15):
        name, (source, ports, cal) = "apply to a corrected file", user.random.choice(user.results)
        cal = next((each for each in user.cals if each.path == cal.path), cal)
    path = user.new_name(f".s{len(ports)}p")

    def in_python():
        loaded = nc.load(cal.path)
        nc.write(loaded.correct(nc.read(source)), path)
        return 0 if loaded.ok else 3

    outcome = user.do(Command(name, ["apply", cal.path, source, "-o", path], in_python))
    if outcome.is_done:
        user.report(results.of_s_parameters(cal, path, ports))
        user.report(doubts.of_exit_code(cal, outcome))
        judge_files(user, cal, Path(path).stem)


def measure_with_other_attenuators(user):
    cal = user.pick()
    if not cal:
        return
    ports, frequency = connect_device(user, cal), stored.frequency(cal.path)
    attenuation = {user.random.choice(ports): user.random.choice([10, 20])}
    sweep = nc.Sweep(frequency[0], frequency[-1], len(frequency), 1e3, -25, receiver_attenuation=attenuation)
    raw = user.new_name(f".w{len(ports)}p")

    def take_raw_waves():
        with user.connect() as vna, nc.measuring(vna, sweep=sweep, ports=ports) as session:
            nc.write(session.acquire(), raw)
        return 0

    user.log.append(f"raw waves with the receiver attenuators {attenuation} go to {raw}")
    if user.do(Command("raw waves", [], take_raw_waves, stated=-25, mishaps=STOPS)).is_done:
        user.raw_files.append((raw, ports))
        apply(user, (raw, ports))


def supply_options(user):
    return [f"--supply=drain={user.bench.sim.supply_address()}", "--max-current=drain=0.8A"]


def power_sweep(user):
    cal = user.pick(lambda cal: cal.has_power and cal.has_transmission)
    if not cal:
        return
    frequency = stored.frequency(cal.path)[0 if cal.style == "comb" else -3]
    ports, path, levels = cal.ports[:2], user.new_name(".csv"), range(-29, -19, 3)
    user.bench.sim.connect("amplifier", *ports)
    at_plane = user.maybe(0.3)  # the source must then go above each level, until the ceiling stops it
    has_supply = user.maybe(0.4)

    def in_python():
        command.leaves_rf_off = False  # a session cannot know what it is opened for
        loaded = nc.load(cal.path)
        with user.connect() as vna, nc.measuring(vna, loaded, ports=ports) as session:
            command.leaves_rf_off = True
            with nc.connect_supply(user.bench.sim.supply_address(), visa_library="@py") as supply:
                bias = {"dc": {"drain": supply}, "max_current": {"drain": 0.8}} if has_supply else {}
                session.power_sweep(frequency, levels, max_power=levels[-1], at_plane=at_plane, **bias).save(path)
        return 0 if loaded.ok else 3

    words = ["power-sweep", cal.path, user.bench.address, f"--frequency={frequency}", f"--port={listed(ports)}"]
    words += [f"--levels={listed(levels)}", f"--max-power={levels[-1]}", "-o", path] + ["--at-plane"] * at_plane
    words += supply_options(user) * has_supply
    command = Command("power-sweep", words, in_python, cal, levels[-1], leaves_rf_off=True, result=path)
    command.mishaps = (*STOPS, *STOPS, *DISK, ClosedPipe)
    outcome = user.do(command)
    has_finished_a_level = len({each.output.dbm.max() for each in outcome.emissions}) > 2
    if Path(path).exists():
        judge_files(user, cal, Path(path).stem)
        if outcome.is_done and not at_plane:
            user.report(results.of_power_sweep(user.bench, cal, path, outcome))
    elif (
        has_finished_a_level
        and not at_plane
        and not outcome.in_python
        and not isinstance(outcome.mishap, (Kill, *DISK))
    ):
        user.report([Violation(KEEPING, "the levels so far are in no file")])


def power_sweeps_into_one_file(user):
    """Two fundamentals with a supply, and both must be in the file."""
    cal = user.pick(lambda cal: cal.has_power and cal.has_transmission)
    if not cal:
        return
    fundamentals, ports, path = stored.frequency(cal.path)[-2:], cal.ports[:2], user.new_name(".mdf")
    user.bench.sim.connect("amplifier", *ports)
    words = ["power-sweep", cal.path, user.bench.address, f"--frequency={listed(fundamentals)}", "--harmonics=1"]
    words += [f"--port={listed(ports)}", "--levels=-29:-20:3", "--max-power=-20", "-o", path, "--gain=transducer"]
    words += [f"--supply=gate={user.bench.sim.supply_address()},2", "--max-current=gate=1mA", "--compression-from=peak"]
    outcome = user.do(
        Command("power-sweep twice", words, None, cal, -20, leaves_rf_off=True, result=path, mishaps=STOPS)
    )
    if outcome.is_done and [curve.frequency[0] for curve in nc.read_power_sweeps(path)] != list(fundamentals):
        user.report([Violation(KEEPING, "a fundamental is missing from the file")])
    if Path(path).exists():
        judge_files(user, cal, Path(path).stem)


def waveforms(user):
    cal = user.pick(lambda cal: cal.style == "comb" and cal.has_transmission)
    if not cal:
        return
    user.bench.sim.connect(user.random.choice(["diode", "amplifier"]), *cal.ports)
    path, power = user.new_name(".csv"), user.random.choice([None, -8, -18])
    words = ["waveforms", cal.path, user.bench.address, "-o", path] + [f"--power={power}"] * (power is not None)
    known = FUNDAMENTALS[: 1 + len(stored.manifest(cal.path)["comb"]["higher_fundamentals"])]
    fundamental = user.random.choice([None, *known, *FUNDAMENTALS])
    words += [f"--fundamental={fundamental}"] * bool(fundamental)
    outcome = user.do(Command("waveforms", words, None, cal, power, result=path, mishaps=(*STOPS, *DISK)))
    if Path(path).exists():
        driven = [each.output.frequency[0] for each in outcome.emissions if not each.output.frequency.std()][-1]
        if [driven] != ([fundamental] if fundamental else list(known)):
            user.report([Violation(RESULT, "waveforms of a fundamental that was not asked for")])
        user.report(results.of_waveforms(user.bench, cal, path, outcome, HARMONICS))
        judge_files(user, cal, Path(path).stem)


def doctor(user):
    ports = user.bench.ports[:2]
    user.bench.sim.connect("adapter", *ports)
    user.do(Command("doctor", ["doctor", user.bench.address, f"--ports={listed(ports)}", "--timeout=2"], mishaps=STOPS))
