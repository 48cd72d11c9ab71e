"""The library's advice names flags, and the page shows its own controls in their place."""

import re

import pytest

from nvna_cal.web import advice
from nvna_cal.web.server import STATIC


@pytest.mark.parametrize(
    "message, control",
    [
        ("Channel 1 already has a calibration. Replace it with --overwrite.", "“Overwrite”"),
        ("Nothing was kept. Use 'measure' in the meantime.", "“Measure”"),
        ("It needs repeated sweeps, or --repeatability.", "“Repeatability of a connection”"),
        ("Take port 2 again (calibrate --reuse CAL --redo 2).", "“Redo in part”"),
    ],
)
def test_a_control_takes_the_place_of_a_flag_or_a_command(message, control):
    shown = advice.for_the_day(message)
    assert control in shown and not re.search("--|'|terminal", shown)


@pytest.mark.parametrize(
    "message", ["Use 'nvna-cal solve --method solt'.", "Type it in (nvna-cal kits --template).", "--power is no name."]
)
def test_a_command_to_type_and_the_users_own_text_stay_as_they_are(message):
    assert advice.for_the_day(message) == message


def test_the_page_of_one_run_has_no_set_up_to_name():
    assert advice.for_one_run("Give --power, or use --force.") == "Give --power, or use “Force”."


def test_each_control_that_is_named_is_on_the_page():
    page = "".join(file.read_text(encoding="utf-8") for file in STATIC.iterdir())
    named = re.findall("“(.*?)”", "".join([*advice.OF_A_RESULT.values(), *advice.OF_THE_DAY.values()]))
    assert [words for words in named if words.lower() not in page.lower()] == []
