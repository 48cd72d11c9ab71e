import pytest

from nvna_cal.sim import Simulator
from tests.helpers import FAMILIES, connect


@pytest.fixture(params=FAMILIES)
def sim(request):
    with Simulator(request.param, noise=0) as simulator:
        yield simulator


@pytest.fixture
def vna(sim):
    with connect(sim) as analyser:
        yield analyser
