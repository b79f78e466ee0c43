import json

import pytest

from tvgeo_schemas.decoding import Decoder
from tvgeo_schemas.geotag import splice, spliced_lines

POST = b'"id": 1.50e0 , "id_str":"1","user":{"id_str":"2"}'


def retagged(record):
    (original,) = Decoder().decode(record).originals
    return splice(original, b"null")


@pytest.mark.parametrize(
    "rest",
    [
        b"",
        b" ",
        b',"x":{"y":1,"geotag":2}',
        rb',"text":",\"geotag\":1}"',
        b',"x":["geotag"],"Geotag":1',
        rb',"\\u0067eotag":"caf\u00e9 \/"',
    ],
)
def test_splicing_changes_no_other_byte(rest):
    assert retagged(b"{%b%b}" % (POST, rest)) == b'{%b%b,"geotag":null}' % (POST, rest)
    assert retagged(b'{"geotag":1,%b%b}' % (POST, rest)) == b'{%b%b,"geotag":null}' % (POST, rest)


@pytest.mark.parametrize(
    "record",
    [
        b'{%b,"geotag":null}',
        b'{%b,"geotag":{"lat":1,"geotag":[2,"}"]}}',
        b'{%b, "geotag" : "a,b"}',
        rb'{%b,"\u0067e\u006Ftag":1}',
        rb'{"geota\u0067":1,%b,"geotag":2,"geotag":3}',
        rb'{%b,"geotag":"\ud800"}',
    ],
)
def test_an_old_geotag_is_replaced_and_never_doubled(record):
    assert retagged(record % POST) == b'{%b,"geotag":null}' % POST


def test_lines_pair_each_original_with_its_geotag():
    written = spliced_lines([b'{"id":1', b'{"id":2'], [b"null", b'{"lat":3}'])
    assert list(map(json.loads, written.splitlines())) == [
        {"id": 1, "geotag": None},
        {"id": 2, "geotag": {"lat": 3}},
    ]
    assert spliced_lines([], []) == b""
