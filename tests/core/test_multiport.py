import numpy as np
import pytest
import skrf
from _synthetic import REFLECTS, Bench, definition, gaussian, line, network, two_port

import nvna_cal as nc
from tests.helpers import F, codes, worst

PORTS = (1, 2, 3, 4)
THRU = line(F, 80e-12, 0.3, (0.1, -0.2))
STAR = [(1, 2), (1, 3), (1, 4)]


@pytest.mark.parametrize(
    ("ports", "pairs"),
    [
        (PORTS, STAR),
        (PORTS, [(3, 4), (2, 3), (1, 4)]),
        (PORTS, [(2, 1), (4, 2), (3, 2)]),
        ((3, 4), [(3, 4)]),
        ((1, 2, 4), [(2, 4), (1, 4)]),
    ],
)
@pytest.mark.parametrize("raw", [False, True])
def test_any_connected_set_of_thrus_recovers_the_device(kit, ports, pairs, raw):
    bench = Bench(F, ports=4)
    measure = bench.raw if raw else bench.waves
    switch = {port: bench.switch[:, port - 1] for port in ports} if raw else None
    cal = nc.solr(kit, bench.reflects(kit, ports, raw=raw), {pair: measure(THRU, pair) for pair in pairs}, switch)
    device = 0.3 * gaussian(bench.random, len(F), len(ports), len(ports))
    assert worst(cal.correct(measure(device, ports)), device) < 1e-10
    assert worst(cal.correct(measure(THRU, ports[-2:]), ports[-2:]), THRU) < 1e-10


def test_agrees_with_scikit_rf_multiport(kit):
    bench = Bench(F, ports=4)
    reflects, thrus = bench.reflects(kit, PORTS, raw=True), {pair: bench.raw(THRU, pair) for pair in STAR}
    switch = {port: network(F, bench.switch[:, port - 1]) for port in PORTS}
    ideals = [network(F, two_port(g := definition(kit, name, F)[:, 0, 0], 0, 0, g)) for name in REFLECTS]
    peer = skrf.calibration.MultiportCal(
        {
            (p - 1, q - 1): {
                "method": skrf.calibration.UnknownThru,
                "measured": [
                    *(
                        network(F, two_port(reflects[p][n].s[:, 0, 0], 0, 0, reflects[q][n].s[:, 0, 0]))
                        for n in REFLECTS
                    ),
                    thru,
                ],
                "ideals": [*ideals, network(F, line(F, 80e-12))],
                "switch_terms": (switch[q], switch[p]),
            }
            for (p, q), thru in thrus.items()
        }
    )
    cal, raw = nc.solr(kit, reflects, thrus, switch), bench.raw(0.2 * gaussian(bench.random, len(F), 4, 4), PORTS)
    assert worst(cal.correct(raw), peer.apply_cal(raw)) < 1e-9
    assert worst(cal.correct(raw), cal.to_skrf().apply_cal(raw)) < 1e-9


def test_an_extra_thru_shows_a_cable_that_moved(kit):
    bench = Bench(F, ports=3)
    reflects, thrus = bench.reflects(kit, (1, 2, 3)), {pair: bench.waves(THRU, pair) for pair in STAR[:2]}
    assert "thru-loop" in codes(nc.solr(kit, reflects, thrus | {(2, 3): bench.waves(THRU, (2, 3))}), "info")
    bench.inward[:, 2] *= np.exp(0.2j)
    assert codes(nc.solr(kit, reflects, thrus | {(2, 3): bench.waves(THRU, (2, 3))}), "error") == {"thru-loop"}


def test_thrus_that_leave_a_port_out_are_refused(kit):
    bench = Bench(F, ports=4)
    with pytest.raises(nc.InputError, match="No thru leads from port 1 to ports 3 and 4"):
        nc.solr(kit, bench.reflects(kit, PORTS), {pair: bench.waves(THRU, pair) for pair in [(1, 2), (3, 4)]})
