"""Who may ask. Addresses other than loopback are only read here, and never listened on."""

import base64
import socket

import pytest
from feeding import invoke

from streamdecomp._app.server.access import TOKEN, Access

SECRET = "a-token-for-these-tests"


@pytest.mark.parametrize(
    ("address", "url"),
    [
        ("8000", "http://127.0.0.1:8000/"),
        ("localhost:80", "http://127.0.0.1:80/"),
        ("127.0.0.2:1", "http://127.0.0.2:1/"),
        ("[::1]:8000", "http://[::1]:8000/"),
    ],
)
def test_loopback_is_the_default_and_needs_no_token(address, url):
    access = Access.read(address, {})
    assert access.url(access.port) == url
    assert access.admits("")


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "plant.example", "0"])
def test_any_other_address_needs_a_token(host):
    for environment in ({}, {TOKEN: " "}, {TOKEN: "short"}):
        with pytest.raises(ValueError, match=TOKEN):
            Access.read(f"{host}:8000", environment)
    access = Access.read(f"{host}:8000", {TOKEN: SECRET})
    assert access.knows_host("plant.example:8000")
    assert access.admits(f"Bearer {SECRET}")
    assert access.admits("Basic " + base64.b64encode(f"anyone:{SECRET}".encode()).decode())
    for wrong in ("", "Bearer", f"Bearer {SECRET}x", "Bearer é", "Basic é", "Basic x", SECRET):
        assert not access.admits(wrong)
    assert SECRET not in repr(access)


def test_loopback_answers_to_its_own_names_alone():
    access = Access.read("8000", {})
    assert all(map(access.knows_host, ["localhost", "LOCALHOST:9", "127.0.0.1:8000", "[::1]:80"]))
    others = ["", "example.com", "localhost.example.com", "127.0.0.1.example.com", "a@localhost"]
    assert not any(map(access.knows_host, others))


@pytest.mark.parametrize("address", ["", "http", ":8000", "localhost", "::1:8000", "65536", "-1"])
def test_a_malformed_address_names_the_form(address):
    with pytest.raises(ValueError, match=r"\[HOST:\]PORT"):
        Access.read(address, {})


def test_a_port_in_use_is_refused_before_any_file_is_touched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flags = ["--period", "1d", "-o", tmp_path / "out.csv", "--serve", taken.getsockname()[1]]
        result = invoke("run", "-", *flags, input="time,value\n1,1\n", code=1)
    assert "give --serve another address" in result.stderr
    assert not list(tmp_path.iterdir())
