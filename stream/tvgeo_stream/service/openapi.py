"""The API's bodies, and the OpenAPI description that is generated from them."""

from importlib.metadata import version
from typing import Annotated, Any

import msgspec
from msgspec import Struct

from tvgeo_schemas.geotag import Geotag, LevelledGeotag

MAX_USERS = 1000
MAX_BODY_BYTES = 1 << 20


class Lookup(Struct, forbid_unknown_fields=True):
    """The ids to look up."""

    users: Annotated[list[str], msgspec.Meta(max_length=MAX_USERS)]


class Answer(Struct):
    """One user's location. The geotag is null if there is none."""

    user: str
    geotag: Geotag | None


class Answers(Struct):
    """One answer for each id, in the order asked."""

    users: list[Answer]


class Refusal(Struct):
    """Why there is no answer."""

    error: str


def description() -> dict[str, Any]:
    bodies = Lookup, Answer, Answers, Refusal
    template = "#/components/schemas/{name}"
    (*_, levelled), schemas = msgspec.json.schema_components((*bodies, LevelledGeotag), ref_template=template)
    schemas["Answer"]["properties"]["geotag"]["anyOf"].append(levelled)  # msgspec has no union of two structs
    return {
        "openapi": "3.1.0",
        "info": {"title": "tvgeo lookup service", "version": version("tvgeo")},
        "security": [{"token": []}, {}],
        "paths": {"/v1/users/{id}": {"get": _get_user()}, "/v1/lookup": {"post": _look_up()}},
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _get_user() -> dict[str, Any]:
    id_ = {"name": "id", "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}
    return {
        "operationId": "getUser",
        "summary": "Where one user lives.",
        "parameters": [id_],
        "responses": {
            "200": _body(Answer, "The user's location."),
            "404": _body(Refusal, "The user has no known location."),
            **_refusals(),
        },
    }


def _look_up() -> dict[str, Any]:
    return {
        "operationId": "lookUp",
        "summary": f"Where up to {MAX_USERS} users live.",
        "requestBody": _body(Lookup, "The ids.") | {"required": True},
        "responses": {
            "200": _body(Answers, "The users' locations."),
            "400": _body(Refusal, "The body is malformed, or holds too many ids."),
            "413": _body(Refusal, f"The body is over {MAX_BODY_BYTES} bytes."),
            **_refusals(),
        },
    }


def _refusals() -> dict[str, Any]:
    return {
        "401": _body(Refusal, "The bearer token is missing or wrong."),
        "403": _body(Refusal, "The service has no token, and the Host header is not a loopback address."),
        "503": _body(Refusal, "This replica has not caught up yet."),
    }


def _body(shape: type, meaning: str) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{shape.__name__}"}
    return {"description": meaning, "content": {"application/json": {"schema": schema}}}
