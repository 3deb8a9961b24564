import pytest

from hedgeplan import Client
from tests.support.server import running_server


@pytest.fixture(scope="session")
def client():
    return Client()


@pytest.fixture(scope="session")
def server():
    with running_server() as running:
        yield running


@pytest.fixture
def remote(server):
    with Client(server.grpc, timeout=60) as connected:
        yield connected
