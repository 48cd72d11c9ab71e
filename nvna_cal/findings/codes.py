"""The table of all codes. The manual's reference of findings is made from it, and lists them in this order."""

from .kind import Blames, Check, Kind, Repair

CODES: dict[str, Kind] = {
    "same-standard": Kind(
        Check.PORT,
        "Two standards on one port read alike (error). The one before was still on, or one went on the wrong port.",
        "Connect the standard that the message names, and measure it again.",
    ),
    "port-match": Kind(
        Check.PORT,
        "The port's own reflection comes out above 0.9 over most of the sweep, or above 1 at some frequencies (an "
        "error where that is wide). No passive port does this. The load was mixed up with the open or the short, a "
        "port was left bare, or the kit is wrong.",
        "Measure the standards again. If exchanging two readings would cure it, the message names them.",
        repair=Repair.SWAP,
    ),
    "filler": Kind(
        Check.PORT,
        "A reading is exactly zero at every point, so the file was saved without that trace (error).",
        "Save it again.",
    ),
    "no-solution": Kind(
        Check.PORT,
        "Two standards have the same reading or the same definition at some frequencies (error).",
        "Measure them again, or leave those frequencies out.",
    ),
    "noisy": Kind(
        Check.PORT,
        "Corrected values scatter by over 0.01 at some frequencies (warning), as below the band of a coupler. With "
        "one sweep a step, the noise is estimated from how rough the traces are.",
        "Narrow the IF bandwidth or average more sweeps.",
        blames=Blames.THRU_ALONE,
    ),
    "resonance": Kind(
        Check.PORT,
        "The solved thru has a sharp peak of over 0.02, or in SOL the error terms have one (warning). A worn or dirty "
        "standard resonates there, or a reading was disturbed. On a segmented or coarse logarithmic sweep, the ripple "
        "of a mismatched thru can look like such a peak.",
        "Inspect and clean the standards, and measure them again.",
    ),
    "ill-conditioned": Kind(
        Check.PORT,
        "The standards lie so close together that their errors grow over 5 times (warning). No other check judges "
        "those points.",
        "Avoid those frequencies, or add a standard that differs there.",
    ),
    "load-serves": Kind(Check.PORT, "Where a sliding or an offset load sets the directivity (info)."),
    "load-bunched": Kind(
        Check.PORT,
        "The readings of a sliding or an offset load lie too close together, so the fixed load serves there (warning). "
        "It is an error without one, or over a quarter of a slide's band.",
        "Spread the positions unevenly over the whole travel, or check the offset.",
    ),
    "load-off-circle": Kind(
        Check.PORT,
        "A slide's readings miss their circle by over 0.005 (warning), or one is not that of a load (error).",
        "Tighten the load, and measure it again.",
    ),
    "standards-agree": Kind(
        Check.PORT,
        "A port has more than three standards, and they fit together (info). The message gives the residual, which is "
        "a measure of the kit and the connections.",
    ),
    "standards-disagree": Kind(
        Check.PORT,
        "More than three standards miss their definitions by over 0.02 (warning), or widely by over 0.1 (error).",
        "Check their order and the kit, and measure them again.",
    ),
    "port-padded": Kind(
        Check.PORT,
        "The port's directivity is over 3 times its tracking, as behind a pad or a lossy cable (warning). The "
        "calibration is right when it is made, but a drift of 1° then moves a reflection by 0.05 or more.",
        "Keep the bench still and verify it often, or put the pad behind the coupler.",
    ),
    "open-short-swapped": Kind(
        Check.EMPTY_PORT,
        "The open was measured as the short, and the short as the open (error). The empty port or an earlier "
        "calibration shows on which port; the thru shows only that it is one of its two. It is a warning when a short "
        "that stayed on during the sweep of the empty port would look the same.",
        "Swap the readings, or measure both again.",
        repair=Repair.SWAP,
    ),
    "wrong-standard": Kind(
        Check.EMPTY_PORT,
        "Compared with the empty port, the short reads like an open (warning).",
        "Check what is connected, and measure the short again.",
    ),
    "bare-port": Kind(
        Check.EMPTY_PORT,
        "A standard reads the same as the empty port, so it was never connected (error). It is a warning while the "
        "readings cannot rule out that the standard was already on for the sweep of the empty port.",
        "Connect it and measure it again.",
    ),
    "empty-port-agrees": Kind(
        Check.EMPTY_PORT,
        "The corrected empty port looks like a bare connector, so the short and the open were the right way round "
        "(info).",
    ),
    "empty-port-unused": Kind(
        Check.EMPTY_PORT,
        "The sweep could not test the standards (info). The kit is not coaxial or has no short and open, the band is "
        "too high, or something was still on the port. The run is as safe as one without that sweep.",
    ),
    "order-untested": Kind(
        Check.EMPTY_PORT,
        "A stored run was solved without its thru, and has no empty sweep to show a swapped open and short (info).",
        "Verify with a strong reflection.",
    ),
    "empty-port-active": Kind(
        Check.EMPTY_PORT,
        "The corrected empty port reflects over 1.03 at some frequencies, or over 1.1 along the witness sweep "
        "(warning). A standard misses its definition there, or the bench drifted.",
        "Inspect the standards, and measure them again.",
    ),
    "empty-port-lossy": Kind(
        Check.EMPTY_PORT,
        "The corrected empty port reflects under 0.95 at low frequencies, where a bare connector has no loss "
        "(warning). The load is damaged or has another impedance.",
        "Check the load, and measure it again.",
    ),
    "kit-too-short": Kind(
        Check.EMPTY_PORT,
        "The corrected empty port reflects before the reference plane (warning). The standards on the bench are "
        "longer than the chosen kit defines them.",
        "Check the kit. If your reference plane lies inside a fixture, give the kit the medium `fixture`.",
    ),
    "port-not-empty": Kind(
        Check.EMPTY_PORT,
        "A device still joined two ports when they were swept empty (warning).",
        "Take it off, and take those ports again.",
    ),
    "cable-steady": Kind(Check.CLOSING, "The empty port or the short repeats what it showed during the run (info)."),
    "cable-moved": Kind(
        Check.CLOSING,
        "The closing sweep shows a turn of over 2.9° at the top of the band, or another change of over 0.02 (warning).",
        "Fix the cable in place, and take that port again.",
    ),
    "cable-untested": Kind(
        Check.CLOSING,
        "A port could not be tested (info). It is a warning in a check, or if something else was connected.",
        "Follow the message.",
    ),
    "unstable": Kind(
        Check.REPEATS,
        "Repeated sweeps differ by over 0.01 (warning), or widely by over 0.1 (error). A standard that moves ten "
        "times more than the others counts from 0.001.",
        "If one connection does this, tighten it and measure it again. If all do, narrow the IF bandwidth.",
    ),
    "leakage": Kind(
        Check.LEAKAGE,
        "Over −40 dB passes between two ports while the reflects are connected, as between probes, and cannot be "
        "corrected (warning). It adds to every transmission.",
        "Move the probes apart, or rely only on signals far above that level.",
    ),
    "leakage-corrected": Kind(Check.LEAKAGE, "The reflects agree on a leakage, which is corrected (info)."),
    "leakage-floor": Kind(Check.LEAKAGE, "The reflects disagree on a leakage, which stays as a floor (info)."),
    "thru-not-connected": Kind(
        Check.THRU,
        "Only leakage or noise gets through (error).",
        "Connect the thru, and measure all four S-parameters.",
        blames=Blames.THRU_ALONE,
    ),
    "thru-active": Kind(
        Check.THRU,
        "The solved thru has a gain of over 1.03 (warning), or widely of over 1.1 (error). A passive thru has none, "
        "so a standard misses its definition there. The message names a wider range than the one with gain, because "
        "only a part of a standard's error shows as gain.",
        "Check the kit, the standards and the thru.",
    ),
    "thru-one-way": Kind(
        Check.THRU,
        "The raw transmission is over 10 dB stronger in one direction than in the other (warning). SOLR needs a "
        "reciprocal thru. With an isolator or an amplifier, every corrected S21 is wrong by half that difference.",
        "Use another thru. If the two ports have different couplers or receiver attenuators, nothing is wrong.",
        blames=Blames.THRU_ALONE,
    ),
    "thru-lossy": Kind(
        Check.THRU,
        "The thru loses over 25 dB at some frequencies, where noise and leakage limit the result (warning). In "
        "12-term SOLT the limit is 10 dB, because the load match has to be found behind the thru.",
        "Use a thru with less loss if you can.",
        blames=Blames.THRU_ALONE,
    ),
    "thru-agrees": Kind(
        Check.THRU,
        "In SOLT, the thru was also solved as an unknown, and meets its definition (info).",
    ),
    "thru-length-untested": Kind(
        Check.THRU,
        "In SOLT, the band is too narrow to show a thru that is half a wavelength longer than defined (info).",
    ),
    "thru-differs": Kind(
        Check.THRU,
        "In SOLT, the thru misses its definition by over 0.03 (warning), or widely by over 0.1 (error), or its phase "
        "slope shows another length. That error passes into every measurement.",
        "Give `--thru-definition`, or solve with SOLR, which needs none.",
    ),
    "switch-terms-missing": Kind(
        Check.THRU,
        "The switch terms were declared removed, but the solved thru widely has a gain of over 1.03 (warning) or 1.05 "
        "(error). Or it has an echo of over 0.01 from beyond its far end (warning). They are probably still in the "
        "data.",
        "Give the switch terms.",
    ),
    "switch-terms-swapped": Kind(
        Check.THRU,
        "The thru looks far more like a real one with the two switch terms exchanged (warning or error).",
        "Check their order. Forward is a2/b2 with port 1 driving, and reverse is a1/b1 with port 2 driving.",
        blames=Blames.THRU_ALONE,
    ),
    "switch-terms-solved": Kind(
        Check.THRU,
        "The switch terms come from the known thru, as in 12-term SOLT (info). The checks see an error in that thru's "
        "delay or loss, but none in its reflections.",
        "Verify the calibration with a known two-port.",
    ),
    "load-match": Kind(
        Check.THRU,
        "In 12-term SOLT, a port's load match is over 0.6 (warning) or widely over 1 (error). With more than two "
        "ports, two thrus may also give one port load matches that differ by over 0.05 (warning), or widely by over "
        "0.15 (error).",
        "Check that each thru is the one that is defined.",
    ),
    "switch-terms-noise": Kind(
        Check.THRU,
        "With these switch terms, an idle port would reflect more than it gets (error).",
        "Measure them with the thru connected.",
        blames=Blames.THRU_ALONE,
    ),
    "thru-loop": Kind(
        Check.LOOP,
        "A thru that the solution did not need was held against the others (info). If it differs by over 0.01 "
        "(warning), or widely by over 0.05 (error), a cable moved or one thru has the wrong sign.",
        "Measure the thrus again.",
        blames=Blames.THRU_ALONE,
    ),
    "cross-check-agrees": Kind(Check.CROSS_CHECK, "The short behind the thru meets its definition (info)."),
    "cross-check-differs": Kind(
        Check.CROSS_CHECK,
        "The short behind the thru misses its definition by over 0.04, or by a turn of 6° (warning). A lossy thru and "
        "the kit's stated uncertainty widen these limits.",
        "Check the load, the kit and the switch terms, and take that port again.",
    ),
    "cross-check-unused": Kind(Check.CROSS_CHECK, "The thru loses over 15 dB, or the kit lacks that short (info)."),
    "root": Kind(
        Check.SIGN,
        "This gives the thru's delay, and what the sign rests on (info).",
        "Check that the delay is plausible for your thru.",
    ),
    "root-undecided": Kind(
        Check.SIGN,
        "S21 may be wrong by 180° (warning). The band is too narrow, the points are too far apart, or the thru's "
        "phase is no straight line.",
        "Solve again with `--thru-delay`, `--cutoff` or `--thru-estimate`.",
        repair=Repair.DELAY,
        blames=Blames.THRU_ALONE,
    ),
    "root-unconfirmed": Kind(
        Check.SIGN,
        "The sign rests on something that the data cannot back (warning). A small error in the given delay would flip "
        "it, the estimate is in doubt, the lowest points are lost in noise, or the thru's phase meets DC near 90°, as "
        "with a hybrid, a DC block, or a swapped open and short.",
        "Make sure of the delay and the standards, or give `--thru-estimate`.",
        blames=Blames.THRU_ALONE,
    ),
    "delay-disagrees": Kind(
        Check.SIGN,
        "The given delay does not fit the thru (warning). The message says which was followed.",
        "Check the delay and the thru.",
        repair=Repair.DELAY,
        blames=Blames.THRU_ALONE,
    ),
    "estimate-disagrees": Kind(
        Check.SIGN,
        "The given estimate does not fit the thru, so S21 may be wrong by 180° (warning).",
        "Check that the file describes this thru.",
        blames=Blames.THRU_ALONE,
    ),
    "negative-delay": Kind(
        Check.SIGN,
        "The thru's phase rises with frequency, which no line's does (warning). The standards are longer than the kit "
        "says.",
        "Check the kit.",
    ),
    "kit-implausible": Kind(
        Check.PLAN,
        "A figure of the kit looks mistyped, or an analyser gave a standard as ideal that may be a table (warning).",
        "Check it against the data sheet.",
    ),
    "kit-overdue": Kind(
        Check.PLAN,
        "The run began after the `due` date that the kit states (warning).",
        "Have the kit calibrated, or correct the date.",
    ),
    "kit-not-waveguide": Kind(
        Check.PLAN,
        "The thru was given a cutoff, but the kit's offsets are modelled as coax (warning).",
        'State the cutoff in the kit, or `medium = "coaxial"` if only the thru holds a waveguide.',
    ),
    "kit-interpolated": Kind(
        Check.PLAN,
        "A tabulated definition was interpolated (info). It is a warning if its points are too far apart for that.",
        "After a warning, use a finer table or sweep at its frequencies.",
    ),
    "load-unused": Kind(
        Check.PLAN, "The kit has a sliding or an offset load that was not used (info).", "Name it in `--standards`."
    ),
    "gender-assumed": Kind(
        Check.PLAN,
        "The kit defines each gender differently, and female standards were assumed (warning).",
        "Give `--cable-end`.",
    ),
    "stand-in": Kind(
        Check.PLAN,
        "The kit has no load, so its offset short defines the reading that is called load (warning).",
        "Check that this is what was connected.",
    ),
    "frequency-unit": Kind(
        Check.PLAN,
        "The sweep ends below 100 kHz (warning).",
        "If GHz or MHz were meant, give the frequencies in Hz.",
    ),
    "plane-moved": Kind(
        Check.PLAN,
        "A reference plane was moved through a fixture or a delay, which no reading can check (info).",
        "Verify with a known device at the new plane.",
    ),
    "transferred": Kind(
        Check.PLAN,
        "Power and phase were carried from a coaxial calibration through a reciprocal probe (info).",
    ),
    "probe-gain": Kind(
        Check.PLAN,
        "The probe has a gain of over 0.1 dB at a few frequencies (warning).",
        "Verify both calibrations.",
    ),
    "probe-sign": Kind(
        Check.PLAN,
        "The probe's phase contradicts the given delay, or is no straight line, so a harmonic may be turned by 180° "
        "(warning).",
        "Correct the delay, or calibrate at more frequencies.",
    ),
    "probes-differ": Kind(
        Check.PLAN,
        "A second port's probe gives waves that differ by over 0.2 dB or 5° (warning), or there is none (info).",
        "Verify both calibrations.",
    ),
    "fixture-interpolated": Kind(
        Check.PLAN,
        "A fixture has too few points to be interpolated to this sweep (warning).",
        "Give it at the calibration's frequencies.",
    ),
    "overdue": Kind(
        Check.RECORD,
        "A piece of equipment in the record was past its due date when the calibration was made (warning).",
        "Have it calibrated, or correct the date.",
    ),
    "old-steps": Kind(
        Check.AGE,
        "The steps lie over 4 hours apart, and any drift between them is in the result (warning).",
        "Verify it, or calibrate again.",
    ),
    "calibration-old": Kind(
        Check.RESULT,
        "The calibration was made, or last passed a check, over 30 days before this result or push (warning).",
        "Run `check`, or calibrate again.",
    ),
    "calibration-replaced": Kind(
        Check.RESULT,
        "The calibration's file has held a later one since before this device was measured (warning).",
        "Load the file again.",
    ),
    "readings-kept": Kind(
        Check.AGE,
        "Some readings were taken over from an earlier calibration (info). They hold as long as their cables have not "
        "moved.",
    ),
    "drift": Kind(
        Check.COMPARISON,
        "This gives the change since the calibration named with `--compare`, and what was not compared (info). It is a "
        "warning if the change is over 0.02, or if nothing could be compared.",
        "After a warning, check the cables and the standards.",
    ),
    "root-changed": Kind(
        Check.COMPARISON,
        "The earlier calibration has the other sign of S21, so one of the two is wrong (error).",
        "Solve both with `--thru-delay`, and compare them again.",
        blames=Blames.THRU_ALONE,
    ),
    "thru-asymmetry": Kind(
        Check.COMPARISON,
        "The thru's raw |S21/S12| differs from the earlier calibration's, which moves S21 by over 3% (warning).",
        "Use a reciprocal thru, and the same attenuators.",
        blames=Blames.THRU_ALONE,
    ),
    "check-failed": Kind(
        Check.STILL_GOOD,
        "A check found that the bench has changed since the calibration (error).",
        "Lay the cables back and check again, or take that port again.",
        repair=Repair.VERIFY,
    ),
    "device-repeats": Kind(Check.STILL_GOOD, "The thru or the check device reads as it did (info)."),
    "check-partial": Kind(Check.STILL_GOOD, "This names what a check cannot test (info)."),
    "verification-failed": Kind(
        Check.VERIFICATION,
        "A verification failed, and that device has not passed since with limits as tight (error).",
        "Check the device and its connections and verify it again, or calibrate again.",
        repair=Repair.VERIFY,
    ),
    "sensor-low": Kind(
        Check.SENSOR,
        "At every frequency the power sensor reads about 10 dB or more below the source (warning). A pad that the "
        "sensor does not correct for makes every power too low by its loss.",
        "Take the pad off the sensor, and take that step again. Nothing is wrong if the loss lies before the reference "
        "plane.",
    ),
    "comb-nominal": Kind(
        Check.COMBS,
        "The standard comb has no table, so its phase is taken as 180° at every harmonic (warning). A real comb may "
        "be 10° from that.",
        "Give the table with `--comb`; with `--resume`, nothing has to be measured again.",
    ),
    "comb-table-inverted": Kind(
        Check.COMBS,
        "The table describes a positive pulse, whereas combs usually send a negative one (warning). An inverted table "
        "turns every waveform upside down.",
        "Check the table's unit, and measure a diode whose direction you know.",
    ),
    "comb-off": Kind(
        Check.COMBS,
        "A comb gives no line at some harmonic, or the reference rises by less than 10 dB when it is driven (error).",
        "Check the supplies and cables of both combs, and that the fundamental is a multiple of 10 MHz.",
    ),
    "comb-weak": Kind(
        Check.COMBS,
        "A comb is so weak that over 1° of noise stays in the phase calibration (warning).",
        "Use a smaller pad, or less receiver attenuation.",
    ),
    "comb-untested": Kind(
        Check.COMBS,
        "The standard's lines are in the noise on the second port, so the sign of S21 and drift were not tested "
        "(warning). A comb from a file is not tested for noise or drift (info).",
        "Check that the comb was on that port.",
    ),
    "time-origin-unstated": Kind(
        Check.COMBS,
        "The comb's waves do not say that they share one time origin (warning).",
        "If they do, give `--common-time-origin`.",
    ),
    "comb-not-idle": Kind(
        Check.COMBS,
        "The combs were driven while the standard's reflection was measured (error).",
        "Take the 10 MHz off their splitter, and take that step again.",
    ),
    "comb-not-connected": Kind(
        Check.COMBS,
        "The undriven comb reflects 0.8 or more, as an empty port does (error).",
        "Connect it, and take that step again.",
    ),
    "drive-on-comb": Kind(
        Check.COMBS,
        "A source was on while the comb was the standard, or the waves in a file are not a comb's (error).",
        "Switch its RF off, and take that step again.",
    ),
    "second-lo": Kind(
        Check.COMBS,
        "The phase of one comb scatters against that of the other. The reference receiver runs on another LO than the "
        "ports, or the combs have different drives.",
        "Feed both from one splitter, or choose another `--reference-receiver`.",
    ),
    "no-drive": Kind(
        Check.COMBS,
        "No steady fundamental comes from the driving port (error).",
        "Switch the generator on, set its frequency, and lock it to the analyser.",
    ),
    "phase-stripped": Kind(
        Check.COMBS,
        "The analyser's ratio of two receivers differs by over 0.1° from the ratio of their single traces (error). "
        "Harmonic waves need the phase of single receivers, so this analyser cannot measure them as it is set.",
    ),
    "offset-mode": Kind(
        Check.COMBS,
        "With frequency offset on, the source sweeps with the receivers, or the waves at the fundamental differ by "
        "over 0.1 dB from those of an ordinary sweep (error).",
        "Fix the receivers' gain in your channel, or use an external generator.",
    ),
    "drive-restarts": Kind(
        Check.COMBS,
        "The source does not run on while the receivers step. Either its harmonics scatter from sweep to sweep, or "
        "the standard comb, driven as a device, misses its own phases by over 5° (an error over 20°).",
        "Use an external generator.",
    ),
    "restart-untested": Kind(
        Check.COMBS,
        "The comb could not be measured as a device, so a source that restarts alike in every sweep would pass "
        "(warning).",
        "Measure a diode, or use an external generator.",
    ),
    "phase-noise": Kind(
        Check.COMBS,
        "Jitter, crosstalk or a weak reference leaves over 1.5° in a harmonic (warning; an error over 5° of jitter).",
        "Give more `--averages`.",
    ),
    "frequency-slip": Kind(
        Check.COMBS,
        "The drive's harmonics move when each point takes twice as long, so the drive is not locked to the combs. "
        "Repeated sweeps hide this: a slip of 1 Hz at 10 ms a point turns the fifth harmonic by 72° in every one.",
        "Lock all to one 10 MHz.",
    ),
    "drive-unproved": Kind(
        Check.COMBS,
        "The drive's own harmonics are too weak to show a restart or a slip (warning).",
        "Raise the power, or measure a diode.",
    ),
    "comb-thru-sign": Kind(
        Check.COMBS,
        "The standard comb reads upside down on the second port, so the thru's S21 has the wrong sign, or the opens "
        "and shorts were swapped (error).",
        "Give the thru's true delay with `--thru-delay`. If that was right, take the opens and shorts again.",
        repair=Repair.DELAY,
        blames=Blames.S_PARAMETERS,
    ),
    "comb-drift": Kind(
        Check.COMBS,
        "The standard comb's phases differ by over 3° between two ports or two fundamentals, beyond a delay (warning).",
        "Let the combs warm up, keep their cables still, and take their steps again.",
    ),
    "receiver-distortion": Kind(
        Check.COMBS,
        "The thru seems to make waves of its own, above -60 dBc and 2 % of the drive at that harmonic (warning). With "
        "an external generator, a thru that was moved looks the same.",
        "Lower the power, or add receiver attenuation.",
    ),
    "harmonics-proved": Kind(
        Check.COMBS,
        "The combs and the drive passed every test (info).",
    ),
    "unit-planes": Kind(
        Check.UNIT,
        "The reference planes are the connectors that the unit's characterisation describes (info). An adapter that "
        "it lacks must stay on the cable when you measure.",
    ),
    "unit-adapter": Kind(
        Check.UNIT,
        "The bare cable or its stated gender shows an adapter that the characterisation lacks or wrongly includes "
        "(warning). It is also given if the search for one failed, or if the unit holds a user's characterisation and "
        "you chose none.",
        "Leave the adapter on, or name the characterisation that matches.",
    ),
    "unit-temperature": Kind(
        Check.UNIT,
        "The unit reports that it is cold or hot, so its states may differ from their stored data (warning).",
        "Wait until it is ready, and calibrate then.",
    ),
    "unit-not-switching": Kind(
        Check.UNIT,
        "Two states read alike, although their stored data differs (error).",
        "Check that the cable is on and measure again. If this stays, the unit needs repair.",
    ),
    "unit-thru-differs": Kind(
        Check.UNIT,
        "Solved as an unknown, the unit's thru misses its stored data by over 0.03 (warning), or widely by over 0.1 "
        "(error). A state has drifted or does not switch, or a connection moved.",
        "Tighten the cables and measure again.",
    ),
    "imported": Kind(
        Check.IMPORT,
        "The terms were solved elsewhere, so nothing about their standards can be checked (info).",
        "Verify with a known device.",
    ),
    "impedance-nominal": Kind(
        Check.IMPORT,
        "The standards of an imported calibration have an impedance that is complex or changes with frequency, as in "
        "waveguide, or only the 1 Ω of R&S raw files (info). Results are only marked 50 Ω.",
        "Give `z0=` for another mark.",
    ),
    "leakage-left-out": Kind(
        Check.IMPORT,
        "These terms lack the leakage that their original corrects (warning).",
        "Use the original, or its 12 terms.",
    ),
    "switch-terms-left-in": Kind(
        Check.IMPORT,
        "An 8-term calibration of scikit-rf was solved from raw ratios without their switch terms (warning).",
        "Solve it again with `switch_terms=nc.switch_terms(thru)`.",
    ),
    "pull-settings": Kind(
        Check.IMPORT,
        "This says where the power, attenuators and RF path of pulled terms were taken from (info). It is a warning "
        "if the attenuators had to be assumed.",
        "After a warning, recall the calibration in a channel that has its attenuators, and pull that.",
    ),
    "pull-history": Kind(
        Check.IMPORT,
        "An analyser knows only the warnings and errors that nvna-cal left there with a push, and nothing of a later "
        "verification (info).",
        "Use the calibration's own file if there is one, or verify it.",
    ),
    "pull-data-flow": Kind(
        Check.IMPORT,
        "A sweep with RF off showed to which of its data the analyser applies the terms, and they were moved to raw "
        "data (info).",
    ),
    "pull-other-data": Kind(
        Check.IMPORT,
        "The terms may be for data that the analyser has already corrected, and so wrong for raw data (warning).",
        "Verify them with a known device before you correct with them here.",
    ),
    "pull-left-out": Kind(
        Check.IMPORT,
        "The original holds terms that this calibration cannot, such as those of a power calibration (warning). They "
        "are named.",
        "Use the original where those terms matter.",
    ),
    "pull-load-match": Kind(
        Check.IMPORT,
        "A port's load match in the original depends on the driving port, and the mean is used (warning). Results can "
        "differ from the analyser's by the amount that is given.",
        "Use the original where that amount matters.",
    ),
    "push-verified": Kind(
        Check.PUSH,
        "The terms read back right, and the analyser corrects a test sweep as nvna-cal does (info).",
    ),
    "push-on": Kind(
        Check.PUSH,
        "The calibration is switched on in your channel (info). The message gives the analyser's own status, and says "
        "how well a sweep of that channel agreed, or why it was not swept.",
    ),
    "push-not-on": Kind(
        Check.PUSH,
        "The calibration is stored, and no channel uses it yet (info).",
        "Recall it on the analyser, or push it with a channel.",
    ),
    "push-settings": Kind(
        Check.PUSH,
        "The Cal Set is right only with settings that recalling it may not make, such as factory correction off. They "
        "were made in your channel (info), or you must make them when you recall it (warning).",
    ),
    "push-unproved": Kind(
        Check.PUSH,
        "What was connected does not transmit, so the transmission terms could not be proved (warning).",
        "Connect a thru between any two of the ports, and push again.",
    ),
    "push-without-doubts": Kind(
        Check.PUSH,
        "The calibration's warnings (info) or errors (warning) could not be left on the analyser, so a pull may not "
        "show them.",
        "Tell whoever uses the analyser, and replace the calibration soon.",
    ),
    "push-data-flow": Kind(
        Check.PUSH,
        "A test sweep showed to which of its data the analyser applies the terms, and they were sent to fit (info).",
    ),
    "push-leakage": Kind(
        Check.PUSH,
        "The analyser does not take the leakage that the calibration corrects (warning).",
        "Use `measure` for weak signals.",
    ),
    "push-relative": Kind(
        Check.PUSH,
        "Only the S-parameter terms were pushed (info). The power calibration is applied by `measure` and `apply`.",
    ),
    "power-lowered": Kind(
        Check.POWER,
        "The sweep has less power than was asked for, because your channel sends less, or declares a booster "
        "(warning). The correction still holds, but the result is noisier, and an active device may read otherwise.",
        "State the level that you want with `--power`, or raise the channel's.",
    ),
    "power-lifted": Kind(
        Check.POWER,
        "A stated power raises a port or a part of the band that your channel or the calibration keeps low (warning).",
        "Leave the power out if that level protects a device.",
    ),
    "power-unchecked": Kind(
        Check.POWER,
        "The driver cannot read your channel's power, so the calibration's was used without a comparison (info).",
        "State a power for a delicate device.",
    ),
    "file-assumed": Kind(
        Check.RESULT,
        "Something had to be assumed when a file was read, such as its units, or a part of it was not measured "
        "(warning).",
        "Follow the message, which names the file.",
    ),
    "while-measuring": Kind(
        Check.RESULT,
        "The analyser or its driver gave a warning while the raw waves were taken (warning).",
        "Follow the message.",
    ),
    "while-correcting": Kind(
        Check.RESULT,
        "Something that went into the result gave a warning, such as a certificate or a switch term (warning).",
        "Follow the message.",
    ),
    "already-corrected": Kind(
        Check.RESULT,
        "The measurement was corrected by an analyser or by another calibration, and the standards were not "
        "(warning). A result of this very calibration is refused.",
        "Give the raw data.",
    ),
    "correction-differs": Kind(
        Check.RESULT,
        "Some standards, or the standards and the device, differ in the correction that their files state (warning).",
        "Save them all with correction off.",
    ),
    "earlier-calibration": Kind(
        Check.RESULT,
        "The measurement, a fixture, the thru's definition or a reference is the result of a calibration that had a "
        "warning or an error.",
        "Follow the message for that calibration.",
    ),
    "other-analyser": Kind(
        Check.RESULT,
        "The measurement names another analyser than the calibration (warning).",
        "Use the calibration of that analyser.",
    ),
    "other-hardware": Kind(
        Check.RESULT,
        "The measurement was taken with other attenuators, power offsets, RF path or receiver settings than the "
        "calibration (warning). The error terms change with them.",
        "Use a calibration with the same settings, or measure again.",
    ),
    "bench-unchecked": Kind(
        Check.RESULT,
        "The measurement or the calibration does not state its analyser or its settings, so these could not be "
        "compared (info).",
        "See for yourself that they belong together.",
    ),
    "other-ports": Kind(
        Check.RESULT,
        "A file's header names other ports than those that it was taken for (warning).",
        "Check the file and the port.",
    ),
    "other-impedance": Kind(
        Check.RESULT,
        "A file is marked with another impedance than the kit's (warning).",
        "Check that this is the right kit.",
    ),
    "interpolated": Kind(
        Check.RESULT,
        "The measurement has frequencies between those of the calibration (warning). The message says where the terms"
        " turn too fast for that.",
        "Calibrate with the device's own sweep.",
    ),
    "power-interpolated": Kind(
        Check.RESULT,
        "The result has frequencies between those of the power sensor's readings (warning).",
        "Read the sensor at those frequencies.",
    ),
    "port-left-out": Kind(
        Check.RESULT,
        "The device transmits to a port that cannot be corrected, whose raw match stays in the result (warning).",
        "Calibrate every port that it is connected to.",
    ),
    "near-leakage": Kind(
        Check.RESULT,
        "A transmission lies within 20 dB of the leakage floor (warning; info for mere reflects).",
        "Shield the ports, or do not rely on it.",
    ),
    "port-idle": Kind(
        Check.RESULT,
        "Some ports did not drive, so their S-parameters are 0 and their load match stays in the others (warning).",
        "Drive every port, if the device can bear it.",
    ),
    "reflection-unmeasured": Kind(
        Check.RESULT,
        "A raw reflection is zero throughout, so it was not measured (warning).",
        "Measure all S-parameters.",
    ),
    "given-switch-terms-swapped": Kind(
        Check.RESULT,
        "The switch terms that were given with a device fit the calibration's own far better the other way round "
        "(warning).",
        "Swap them, or leave them out.",
    ),
    "switch-terms-lent": Kind(
        Check.RESULT,
        "The calibration that gave the switch terms (delta match) has a warning, too few points or other hardware, or "
        "misses the 8-term model by over 2% (warning).",
        "Make that one again, and give it with --switch-terms.",
        blames=Blames.THRU_ALONE,
    ),
    "twelve-terms-differ": Kind(
        Check.RESULT,
        "The switch terms of the waves give a result that differs by over 0.01 from that of a 12-term calibration "
        "(warning).",
        "Verify the calibration.",
    ),
    "repeats-differ": Kind(
        Check.RESULT,
        "The sweeps of a device that were averaged differ by over 0.03 (warning).",
        "Check that they are of one device, and that it was tight.",
    ),
    "nothing-connected": Kind(
        Check.RESULT,
        "A port of a device reflects over 0.7 across the sweep and transmits under -40 dB, as a bare cable end does "
        "(warning). An open, or a switch that is off, looks the same.",
        "Check the connections, and retake the device.",
    ),
    "same-device": Kind(
        Check.RESULT,
        "A device of a lot differs from the one before by noise alone (warning).",
        "If that one was still on, connect this one and retake it.",
    ),
    "limit-uncovered": Kind(
        Check.RESULT,
        "The sweep covers only part of a limit's band (warning). A device can fail there, but is never passed.",
        "Narrow the limit, or calibrate with a sweep that covers it.",
    ),
    "limit-uncertainty-partial": Kind(
        Check.RESULT,
        "Limits were judged with an uncertainty that lacks that of the standards or the cables (warning). The true "
        "one is larger, so a device near a limit may be too close to call.",
        "State the uncertainty of each standard in the kit, and give --cable-flex.",
    ),
    "signal-untested": Kind(
        Check.RESULT,
        "A verification's limit is wider than a transmission, and so does not test it: at some points (info) or at "
        "all (warning).",
        "Use a device that transmits more, or average more sweeps.",
    ),
    "limit-tight": Kind(
        Check.RESULT,
        "A verification failed against a limit that lacks the uncertainty of the standards (info).",
        "State it in the kit, or give a tolerance.",
    ),
    "reference-coarse": Kind(
        Check.RESULT,
        "A certificate has too few points to be interpolated, so a failure may be its own (warning).",
        "Measure at the frequencies that it lists.",
    ),
    "reference-dependent": Kind(
        Check.RESULT,
        "A certificate is the definition of one of the calibration's standards (warning), or a solved thru or another"
        " calibration's result (info). That shows agreement, and not accuracy.",
        "Verify with an independent device.",
    ),
    "twelfth-term": Kind(
        Check.RESULT,
        "Error boxes were exported from a calibration with 12 independent terms, and hold one fewer (warning).",
        "Export the 12 terms.",
    ),
    "matrices-relative": Kind(
        Check.RESULT,
        "The power or the phase reference covers only part of the sweep, so the exported wave matrices lack it "
        "(warning).",
        "Take the reference at every frequency.",
    ),
    "receiver-compressed": Kind(
        Check.RESULT,
        "The load seems to change with the level, or the input's wave does not follow the source, so a receiver "
        "compresses (warning).",
        "Attenuate the receivers, and calibrate again.",
    ),
    "receivers-untested": Kind(
        Check.RESULT,
        "Nothing shows that the receivers are linear: the levels are too close or noisy, the load too good, or a "
        "booster or generator drives (warning), or the waves come from a file (info).",
        "Add lower levels, or measure a thru at the same readings.",
    ),
    "peak-doubtful": Kind(
        Check.RESULT,
        "Compression counts from a peak that is the first level, or that may be noise (warning).",
        "Start lower, or average.",
    ),
    "levels-coarse": Kind(
        Check.RESULT,
        "A compression point lies between levels that are over 3 dB apart (warning).",
        "Use steps of 1 dB there.",
    ),
    "supply-doubtful": Kind(
        Check.RESULT,
        "A supply's voltage gives way, or its readings do not follow the drive or give a PAE of over 100% (warning).",
        "Check each supply's own limit, that every one is read, and that RF stays on at the end of a sweep.",
    ),
    "sweep-stopped": Kind(
        Check.RESULT,
        "A power sweep ended early, at a limit or after a fault (warning). It holds the levels so far.",
        "Follow the message.",
    ),
}
