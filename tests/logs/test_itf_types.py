"""Our ITF files suit readers with types, such as Apalache and the Rust crate `itf`."""

import json
from pathlib import Path

import pytest
from itf_py import trace_from_json

from support import ovsf_json

PLAIN = {"height": "Int", "op": "Str", "level": "Int", "ok": "Bool", "no_reply": "Str"}


def written(pool, log):
    """The log, which violates `legal`, as ITF. Read back, it gives the same verdict."""
    Path("in.jsonl").write_text("".join(json.dumps(row) + "\n" for row in log))
    command = f"validate {pool} --profile safe --log"
    first = ovsf_json(command, "in.jsonl --trace t.itf.json", status=1)["checks"][0]
    again = ovsf_json(command, "t.itf.json", status=1)["checks"][0]
    assert first["property"] == again["property"] == "legal"
    assert first["detail"].partition(": ")[2] == again["detail"].partition(": ")[2]
    return json.loads(Path("t.itf.json").read_text())


@pytest.mark.parametrize(
    ("ids", "kind", "name"),
    [((1, 2), int, "Int"), (("a", "7"), str, "Str"), ((7, "7"), str, "Str")],
)
def test_ids_have_one_type_which_is_declared(ids, kind, name):
    log = [{"op": "request", "id": id, "level": 0, "index": 0} for id in ids]
    trace = trace_from_json(written("--height 2", log))
    types = trace.meta["varTypes"]
    assert list(types) == trace.vars and PLAIN.items() <= types.items()
    assert (types["id"], types["assignment"]) == (name, f"({name} -> <<Int, Int>>)")
    assert len(trace.states[-1].values["assignment"]) == 2
    for state in trace.states:
        assert {type(id) for id in (state.values["id"], *state.values["assignment"])} == {kind}


@pytest.mark.parametrize(
    ("pool", "block", "record"),
    [
        ("sf:8 --reserved C(8,7)", {"sf": 4, "index": 0}, "{ sf: Int, index: Int }"),
        ("bytes:256 --sizes 64..256", {"size": 64, "offset": 0}, "{ offset: Int, size: Int }"),
        ("10.8.0.0/24", {"prefix": 26, "cidr": "10.8.0.0/26"}, "{ cidr: Str }"),
    ],
)
def test_a_pool_is_described_in_text_and_its_blocks_have_a_type(pool, block, record):
    meta = written(f"--pool {pool}", [{"op": "request", "id": id} | block for id in (1, 2)])[
        "#meta"
    ]
    assert meta.pop("varTypes")["blocks"] == f"(Int -> {record})"
    assert meta["pool"] == pool.split()[0]
    assert {type(value) for value in meta.values()} == {str}
