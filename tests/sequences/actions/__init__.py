"""What the user can do.

An action is a function of the user. It draws its choices from `user.random`, in the same way whether the user works in
Python or not, gives a `Command` to `user.do`, and reports what the observers say of its files. It does nothing if
there is nothing to do it with. To add one, write it in the module of its kind, and give it a weight here.
"""

from tests.sequences.actions import calibrating, checking, deriving, measuring, page, panel, pushing

WEIGHTS = {
    calibrating.calibrate: 1.5,
    calibrating.resume: 1,
    calibrating.reuse: 2,
    calibrating.write_installed_kit: 0.3,
    calibrating.calibrate_with_installed_kit: 0.3,
    page.calibrate_on_the_page: 0.3,
    page.measure_a_lot_on_the_page: 0.4,
    deriving.solve: 2.5,
    deriving.deembed: 1,
    deriving.transfer: 1,
    deriving.export: 1.5,
    deriving.export_and_solve: 1,
    deriving.show: 0.5,
    deriving.report: 0.15,
    deriving.through_scikit_rf: 0.5,
    measuring.verify: 2.5,
    checking.check: 1.5,
    measuring.measure: 3,
    measuring.measure_in_a_loop: 1,
    measuring.measure_with_uncertainty: 0.4,
    measuring.measure_a_lot: 1,
    measuring.apply: 2,
    measuring.measure_with_other_attenuators: 0.5,
    measuring.power_sweep: 3,
    measuring.power_sweeps_into_one_file: 1,
    measuring.waveforms: 4,
    measuring.doctor: 0.1,
    pushing.push: 2.5,
    pushing.calibrate_and_push: 0.4,
    pushing.pull: 4,
    panel.change: 4,
}


def weights_for(user):
    """A user mostly does the obvious next thing."""
    if not user.cals:
        return {calibrating.calibrate: 6, page.calibrate_on_the_page: 0.5, panel.change: 1 if user.commands else 0}
    latest = user.cals[-1]
    if not all(cal.is_finished for cal in user.cals):
        return WEIGHTS | {calibrating.resume: 20, panel.change: 10}
    if latest.doubts_that_must_stay():
        return WEIGHTS | {calibrating.reuse: 4}
    if not latest.is_verified:
        return WEIGHTS | {measuring.verify: 20 if latest.mistakes else 4}
    return WEIGHTS
