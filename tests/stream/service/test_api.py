"""The HTTP API over a dictionary, on loopback. Every reply is checked against the OpenAPI description."""

import asyncio
import json

import jsonschema
import pytest
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client import CollectorRegistry
from yarl import URL

from tvgeo_stream.monitoring.address import Address
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.service.access import Access
from tvgeo_stream.service.api import Api, ServiceMetrics
from tvgeo_stream.service.openapi import MAX_BODY_BYTES, MAX_USERS, description

TOKEN = "sixteen-letters!"
BERLIN = {"lat": 52.52, "lon": 13.41, "source": "gps", "city": "Berlin"}
USERS = ["12", "did:plc:abc", "ann@social.example", "https://social.example/@ann", "50%", "zoë?", "a\nb"]
USERS += ["noor"]


def ask(path, body=None, *, token=None, ready=True, headers=None, registry=None):
    health = Health()
    if ready:
        health.ready()
    table = dict.fromkeys(USERS, json.dumps(BERLIN).encode())
    access, metrics = Access(Address("127.0.0.1", 0), token), ServiceMetrics(registry or CollectorRegistry())

    async def exchange():
        server = TestServer(Api(table.get, access, health, metrics).application(), host="127.0.0.1")
        async with TestClient(server) as client:
            method = "GET" if body is None else "POST"
            reply = await client.request(method, URL(path, encoded=True), data=body, headers=headers)
            return reply.status, await reply.json()

    status, answer = asyncio.run(exchange())
    if path.startswith("/v1/"):
        assert_described(body is None, status, answer)
    return status, answer


def assert_described(is_get, status, answer):
    described = description()
    path, method = ("/v1/users/{id}", "get") if is_get else ("/v1/lookup", "post")
    response = described["paths"][path][method]["responses"][str(status)]
    schema = response["content"]["application/json"]["schema"]
    jsonschema.validate(answer, schema | {"components": described["components"]})


@pytest.mark.parametrize(
    ("spelling", "user"),
    [
        ("12", "12"),
        ("did:plc:abc", "did:plc:abc"),
        ("ann@social.example", "ann@social.example"),
        ("@Ann@social.example", "@Ann@social.example"),
        ("https://social.example/@ann", "https://social.example/@ann"),
        ("https%3A%2F%2Fsocial.example%2F%40ann", "https://social.example/@ann"),
        ("@Noor", "@Noor"),
        ("NOOR%20", "NOOR "),
        ("50%25", "50%"),
        ("zo%C3%AB%3F", "zoë?"),
        ("a%0Ab", "a\nb"),
    ],
)
def test_any_id_can_be_looked_up(spelling, user):
    assert ask(f"/v1/users/{spelling}") == (200, {"user": user, "geotag": BERLIN})


@pytest.mark.parametrize("spelling", ["13", "012", "%FF", "%ED%A0%80"])
def test_an_unknown_user_is_not_found(spelling):
    assert ask(f"/v1/users/{spelling}")[0] == 404


def test_a_batch_is_answered_in_order_with_null_for_the_unknown():
    status, answer = ask("/v1/lookup", json.dumps({"users": ["13", "12", "13"]}))
    assert status == 200
    assert [tuple(each.values()) for each in answer["users"]] == [("13", None), ("12", BERLIN), ("13", None)]


def test_a_batch_is_bounded():
    assert ask("/v1/lookup", json.dumps({"users": ["12"] * MAX_USERS}))[0] == 200
    assert ask("/v1/lookup", json.dumps({"users": ["12"] * (MAX_USERS + 1)}))[0] == 400
    assert ask("/v1/lookup", json.dumps({"users": ["1" * MAX_BODY_BYTES]}))[0] == 413


@pytest.mark.parametrize("body", [b"", b"[]", b'{"users": [12]}', b'{"ids": []}', b'{"users": ["\xff"]}'])
def test_a_malformed_batch_is_told_what_to_send(body):
    status, answer = ask("/v1/lookup", body)
    assert status == 400
    assert 'send {"users"' in answer["error"]


def test_a_body_that_is_not_compressed_as_it_claims_is_malformed():
    assert ask("/v1/lookup", '{"users": ["12"]}', headers={"Content-Encoding": "gzip"})[0] == 400


@pytest.mark.parametrize(
    ("authorization", "status"),
    [
        (f"Bearer {TOKEN}", 200),
        (f"bearer {TOKEN}", 200),
        ("", 401),
        (TOKEN, 401),
        (f"Basic {TOKEN}", 401),
        (f"Bearer {TOKEN[:-1]}", 401),
        ("Bearer zoë", 401),
    ],
)
def test_a_token_guards_both_lookups(authorization, status):
    headers = {"Authorization": authorization}
    assert ask("/v1/users/12", token=TOKEN, headers=headers)[0] == status
    assert ask("/v1/lookup", '{"users": []}', token=TOKEN, headers=headers)[0] == status


def test_without_a_token_only_loopback_names_are_answered():
    assert ask("/v1/users/12", headers={"Host": "localhost:8080"})[0] == 200
    assert ask("/v1/users/12", headers={"Host": "[::1]:8080"})[0] == 200
    assert ask("/v1/users/12", headers={"Host": "site.example:8080"})[0] == 403


def test_a_replica_that_has_not_caught_up_gives_no_answer():
    assert ask("/v1/users/12", ready=False)[0] == 503


def test_the_description_needs_no_token():
    assert ask("/openapi.json", token=TOKEN, ready=False) == (200, description())


def test_requests_are_counted_by_route_and_never_by_user():
    registry = CollectorRegistry()
    ask("/v1/users/12", registry=registry)
    assert registry.get_sample_value("tvgeo_service_requests_total", {"route": "user", "status": "200"}) == 1
