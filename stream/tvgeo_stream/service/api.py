"""The service's HTTP API, as `openapi` describes it, and its Prometheus metrics."""

from collections.abc import Callable
from http import HTTPStatus

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from tvgeo_schemas.ids import spellings
from tvgeo_stream.monitoring.endpoint import Health
from tvgeo_stream.service.access import Access
from tvgeo_stream.service.openapi import MAX_BODY_BYTES, MAX_USERS, Lookup, description

_REQUEST_BUCKETS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1)


class ServiceMetrics:
    """Counts the requests that the API answers, and the records that the mirror applies."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self.requests = Counter(
            "tvgeo_service_requests", "Requests answered.", ["route", "status"], registry=registry
        )
        self.request_seconds = Histogram(
            "tvgeo_service_request_seconds", "Time to answer.", buckets=_REQUEST_BUCKETS_S, registry=registry
        )
        self.records = Counter(
            "tvgeo_service_records", "Locations and tombstones applied.", registry=registry
        )
        self.lag = Gauge("tvgeo_service_lag_records", "Locations not yet applied.", registry=registry)


class Api:
    """The routes, behind checks of the caller's access and of the service's readiness."""

    def __init__(
        self,
        geotag_of: Callable[[str], bytes | None],
        access: Access,
        health: Health,
        metrics: ServiceMetrics,
    ) -> None:
        self._geotag_of, self._access, self._health, self._metrics = geotag_of, access, health, metrics

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._measured, self._guarded], client_max_size=MAX_BODY_BYTES)
        app.router.add_get(r"/v1/users/{id:[\s\S]+}", self._user, name="user")
        app.router.add_post("/v1/lookup", self._lookup, name="lookup")
        app.router.add_get("/openapi.json", self._openapi, name="openapi")
        return app

    async def _user(self, request: web.Request) -> web.Response:
        answer = self._answer(request.match_info["id"])
        if answer["geotag"] is None:
            return _error(HTTPStatus.NOT_FOUND, "this user has no known location")
        return _json(answer)

    async def _lookup(self, request: web.Request) -> web.Response:
        try:
            lookup = msgspec.json.decode(await request.read(), type=Lookup)
        except web.RequestPayloadError:
            return _error(HTTPStatus.BAD_REQUEST, "the body cannot be read; is its Content-Encoding right?")
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            expected = f'send {{"users": ["12", ...]}} with at most {MAX_USERS} ids, as strings'
            return _error(HTTPStatus.BAD_REQUEST, f"{error}; {expected}")
        return _json({"users": [self._answer(user) for user in lookup.users]})

    async def _openapi(self, request: web.Request) -> web.Response:
        return _json(description())

    def _answer(self, user: str) -> dict[str, object]:
        geotag = next(filter(None, map(self._geotag_of, spellings(user))), None)
        return {"user": user, "geotag": geotag and msgspec.Raw(geotag)}

    @web.middleware
    async def _measured(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        with self._metrics.request_seconds.time():
            try:
                response = await handler(request)
            except web.HTTPClientError as refusal:
                allowed = {name: value for name, value in refusal.headers.items() if name == "Allow"}
                response = _error(refusal.status, f"{refusal.reason.lower()}; see /openapi.json", allowed)
        self._metrics.requests.labels(request.match_info.route.name or "other", response.status).inc()
        return response

    @web.middleware
    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.name == "openapi":
            return await handler(request)
        if not self._access.answers_to(request.headers.get("Host", "localhost")):
            return _error(HTTPStatus.FORBIDDEN, "without a token, only 127.0.0.1 and localhost are answered")
        if not self._access.accepts(request.headers.get("Authorization", "")):
            challenge = {"WWW-Authenticate": "Bearer"}
            return _error(HTTPStatus.UNAUTHORIZED, "send the header `Authorization: Bearer TOKEN`", challenge)
        if reason := self._health.why_not_ready:
            return _error(HTTPStatus.SERVICE_UNAVAILABLE, f"not ready: {reason}", {"Retry-After": "5"})
        return await handler(request)


def _json(body: object, status: int = HTTPStatus.OK, headers: dict[str, str] | None = None) -> web.Response:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", **(headers or {})}
    return web.json_response(body=msgspec.json.encode(body), status=status, headers=headers)


def _error(status: int, message: str, headers: dict[str, str] | None = None) -> web.Response:
    return _json({"error": message}, status, headers)
