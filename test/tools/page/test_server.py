import http.client
import json

import pytest

from kdgp_core import InputError
from kdgp_tools.page.server import serving


@pytest.fixture(scope="module")
def server():
    with serving("127.0.0.1", 0) as running:
        yield running


def ask(server, path, host="localhost", method="GET"):
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request(method, path, headers={"Host": host})
    answer = connection.getresponse()
    return answer.status, answer.read()


@pytest.mark.parametrize("host", ["localhost:8765", "127.0.0.1:1", "[::1]:80", "LOCALHOST"])
def test_its_own_names_get_the_page(server, host):
    assert ask(server, "/", host) == (200, server.page.encode())


@pytest.mark.parametrize("host", ["example.org", "localhost.example.org:80", "192.0.2.1", "", "["])
def test_a_foreign_host_gets_nothing(server, host):
    assert [ask(server, path, host)[0] for path in ("/", "/news")] == [403, 403]


def test_it_only_reads_and_serves_no_files(server):
    assert ask(server, "/news", method="POST")[0] == 501
    assert ask(server, "/main.js")[0] == 404


def test_a_map_that_the_page_has_is_not_sent_again(server):
    server.news = {"version": "a", "floor": {"title": "t"}}
    assert json.loads(ask(server, "/news?version=a")[1])["floor"] is None
    assert json.loads(ask(server, "/news?version=")[1]) == server.news


def test_an_empty_host_does_not_mean_every_address():
    with pytest.raises(InputError, match="--host is empty"), serving("", 0):
        pass


def test_a_port_in_use_is_named(server):
    with pytest.raises(InputError, match="change --port"), serving(*server.server_address):
        pass
