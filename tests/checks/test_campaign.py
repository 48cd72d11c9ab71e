"""A small part of the campaign, on seeds of its own."""

import _faults as faults
import _real_data as real
import pytest
from _benches import MODELLED_BOXES, REAL_BOXES, THRUS

ALWAYS_NAMED = {
    faults.swapped_on_one_port: {"open-short-swapped"},
    faults.swapped_on_both_ports: {"open-short-swapped"},
    faults.load_mixed_up: {"port-match"},
    faults.bare_port: {"bare-port", "port-match", "same-standard"},
    faults.noisy_low_end: {"noisy"},
    faults.padded_port: {"port-padded"},
    faults.one_way_thru: {"thru-one-way"},
    faults.slightly_one_way_thru: {"thru-asymmetry"},
    faults.leakage: {"leakage"},
}


def outcomes(fault, boxes, count):
    return [faults.run_case(faults.draw(fault, boxes, THRUS[seed % 4], [99, seed])) for seed in range(count)]


@pytest.fixture(params=[*REAL_BOXES, *MODELLED_BOXES])
def boxes(request):
    if request.param in REAL_BOXES:
        request.getfixturevalue("data")
    return request.param


def test_sound_benches_are_right_and_raise_no_error(boxes):
    for outcome in outcomes(faults.sound, boxes, 12):
        assert outcome.error < faults.WRONG
        assert not [finding for finding in outcome.findings if finding.severity == "error"]


@pytest.mark.parametrize("fault", ALWAYS_NAMED, ids=lambda fault: fault.__name__)
def test_a_fault_that_matters_is_named(boxes, fault):
    for outcome in outcomes(fault, boxes, 4):
        assert outcome.error < faults.WRONG or ALWAYS_NAMED[fault] & {finding.code for finding in outcome.findings}


def test_real_bare_ports_repeat_well_enough_to_tell_two_degrees_from_four(data):
    assert not any(real.coax_turns_reported(2) + real.coax_turns_reported(-2))
    assert all(real.coax_turns_reported(4) + real.coax_turns_reported(-4))
