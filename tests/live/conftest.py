import pytest
from brokers import MOSQUITTO, Mosquitto
from feeding import needs


@pytest.fixture
def broker(tmp_path):
    needs(MOSQUITTO, "needs the mosquitto broker: apt-get install mosquitto")
    server = Mosquitto(tmp_path)
    yield server
    server.stop()
