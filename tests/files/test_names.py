"""The names of measurements and of definitions are read alike."""

from pathlib import Path

import pytest

from nvna_cal.files.kits.data_based import parse_definition_name
from nvna_cal.files.measurements.names import parse_name


@pytest.mark.parametrize(
    ("text", "standard", "ports"),
    [
        ("ExternalMatch_P2", "load", (2,)),
        ("Through_1_2", "thru", (1, 2)),
        ("thru 3.5 mm", "thru", ()),
        ("2.4 mm thru", "thru", ()),
        ("thru_1_2_3.5mm", "thru", (1, 2)),
        ("open 2.92 mm port 1", "open", (1,)),
    ],
)
def test_both_find_the_standard_and_its_ports_and_take_no_connector_size_for_ports(text, standard, ports):
    measurement, definition = parse_name(text, ["short", "open", "load"]), parse_definition_name(Path(), text)
    assert (measurement.standard, measurement.ports) == (definition.kind, definition.ports) == (standard, ports)
    assert measurement.number == definition.digits == ""
