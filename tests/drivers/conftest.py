import pytest

from tests.drivers.helpers import served
from tests.helpers import FAMILIES


@pytest.fixture(params=FAMILIES)
def sim(request):
    with served(request) as simulator:
        yield simulator
