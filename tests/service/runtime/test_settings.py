import pytest

from hedgeplan_service.runtime.settings import Address, Settings, StartupError


@pytest.mark.parametrize("text", ["127.0.0.1:1", "localhost:0", "[::1]:65535"])
def test_loopback_addresses_round_trip(text):
    assert str(Address.parse(text)) == text
    assert Address.parse(text).is_loopback


@pytest.mark.parametrize("text", ["50051", ":50051", "localhost:http", "localhost:70000"])
def test_other_texts_are_refused(text):
    with pytest.raises(StartupError, match="HOST:PORT"):
        Address.parse(text)


def test_listening_beyond_loopback_must_be_asked_for():
    addresses = Address("0.0.0.0", 1), Address("localhost", 2)
    with pytest.raises(StartupError, match="--allow-unauthenticated"):
        Settings(*addresses, 1, 1, 1, 1, allow_unauthenticated=False)
