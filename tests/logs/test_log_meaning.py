"""Logs as people write them get their right result, or an error that says what is needed."""

import json
import re

import pytest

from log_samples import judged, result

CODES = "op,id,sf,index\n"
ANSWERS = "op,id,sf,ok,index\n"
CLASH = "request,p,8,5\nrequest,q,8,5\n"
CELLS = "sector,op,id,sf,index\nN,request,p,8,5\nS,request,q,8,5\n"
SIZES = "op,id,size,offset\n"
NETS = "op,id,cidr\nrequest,p,"
FULL = "op,id,sf,index,{}\nrequest,p,1,0,{}\nrequest,q,8,0,{}\n"
LABELS = "index,op,id,sf,{}\n{},request,p,8,5\n{},request,q,8,5\n"
BESIDE = "op,id,sf,index,{}\nrequest,p,8,3,{}\nrequest,q,8,1,{}\n"
SAFE, STATIC = "--profile safe", "--profile static"

TABLES = [
    # comments and titles
    ("t,op,id,sf,index\n5,request,p,8,5\n#6,release,p,,\n7,request,q,8,5\n", "", "legal at 4"),
    ("id,op,sf,index\np,request,8,5\n#p,release,,\nq,request,8,5\n", "", "legal at 4"),
    (CODES + 'request,p,8,5\n  // a "stray quote\nrequest,q,8,5\n', "", "legal at 4"),
    (CODES + "request,p,8,5 # first\nrelease,p # gone\nrequest,q,8,5 # again\n", "", "holds"),
    ("id,op,sf,index\n#1,request,8,5\n#2,request,8,5\n", "", "legal at 3"),
    ("#,op,id,sf,index\n#1,request,p,8,5\n#2,request,q,8,5\n", "", "legal at 3"),
    ("# op,id,index,sf\n" + CODES + CLASH, "", "legal at 4"),
    ("# " + CODES + CLASH, "", "legal at 3"),
    ("The event log of one user at each level\n" + CODES + CLASH, "", "legal at 4"),
    ("Test bench 4\n# more\n" * 300 + CODES + CLASH, "", "legal at 603"),
    ("alloc,z,8,5\n" + CODES + CLASH, "", "error: .*line 1: an operation above"),
    (CODES + "request,p,8,5\nop,id,index,sf\n", "", "error: .*line 3: this header differs"),
    (CODES + "request,p,8,5\n-- note\n% note\nrequest,q,8,5\n", "", "legal at 5"),
    ("|op|id|sf|index|\n|---|---|--:|--:|\n|request|p|8|5|\n|request|q|8|5|\n", "", "legal at 4"),
    *(
        (f"t,{CODES}5,request,p,8,5\n{first},release,p,,\n", "", "error: .*line 3.*commented out")
        for first in ('"#6"', "--6", "% 6", "/* 6")
    ),
    ("op id sf index ms\nrequest p 1 0 5\nrequest q 8   7\n", "", "error: .*line 3: a cell is"),
    ("op       id  sf  index  ms\nrequest  p   8          7\n", "", "error: .*a cell is missing"),
    ("op       id  sf  index  ms\nrequest  p   8   7\n", "", "holds"),
    ("op id sf index ms\nrequest p 1 0 5\nrequest q 8 - 7\nrelease p\n", "", "holds"),
    # refusals
    (FULL.format("is_granted", "True", "False"), "", "holds"),
    (FULL.format("OK?", "yes", "no"), "", "holds"),
    (FULL.format("decision", "accept", "no space"), "", "holds"),
    (FULL.format("result", 1, 0), "", "holds"),
    (FULL.format("status", 0, 1), "", "error: .*line 2: status is 0, yet there is a code"),
    (FULL.format("status", 0, 1), "--word granted=0 --word refused=1", "holds"),
    (FULL.format("status", 200, 503), "", "error: .*line 3.*may be no grant.*--column ok=status"),
    (FULL.format("rc", 0, -1), "--column ok=rc --word granted=0 --word refused=-1", "holds"),
    (FULL.format("error", "", "too big"), "", "error: .*line 3.*may be no grant"),
    (FULL.format("error", "", "too big"), "--column ok=error --word 'refused=too big'", "holds"),
    (FULL.format("note", "", "refused"), "", "error: .*line 3.*may be no grant"),
    (FULL.format("note", "", "refused"), "--column ok=", "legal at 3"),
    (FULL.format("status", "active", "active"), "", "legal at 3"),
    (CODES + "request,p,1,0\nrequest,q,8,0xFFFF\n", "", "error: .*may be -1"),
    (ANSWERS + "request,p,1,true,0\nrequest,q,8,false,0\n", "", "holds"),
    (ANSWERS + "request,p,2,Y,0\nrequest,q,8,N,0\n", "", "bandwidth at 3"),
    *(
        (CODES + f"request,p,1,0\nrequest,q,8,{word}\n", "", "holds")
        for word in ("-1", "-1.0", "-", "None", "NULL", "n/a", "NaN", "refused", "REJECTED")
    ),
    ("op,id,sf,status,index\nrequest,p,1,OK,0\nrequest,q,8,denied,0\n", "", "holds"),
    ("op,id,sf,blocked,index\nrequest,p,1,0,0\nrequest,q,8,1,0\n", "", "holds"),
    ("op,id,sf,status,index\nrequest,p,8,0,5\nrequest,q,8,0,5\n", "", "legal at 3"),
    ("op,id,sf,granted,index\nrequest,p,8,yes,5\nrelease,p,,no,\n", "", "holds"),
    (ANSWERS + "request,p,8,yes,5\nrelease,p,,no,\n", "", "served at 3"),
    (CODES + "request,p,8,-2\n", "", "served at 2"),
    (CODES + "request,p,8,4294967295\n", "", "error: .*--word refused="),
    (CODES + "request,p,1,0\nrequest,q,8,nope\n", "", "error: .*line 3.*--word refused="),
    (CODES + "request,p,1,0\nrequest,q,8,nope\n", "--word refused=nope", "holds"),
    ("op,id,sf,result,index\nrequest,p,8,timeout,\n", "", "error: .*neither a grant nor"),
    (ANSWERS + "request,p,8,,5\n", "", "error: .*neither true nor false"),
    (ANSWERS + "request,p,8,true,\n", SAFE, "error: .*line 2: a grant has no code"),
    (ANSWERS + "request,p,8,true,-1\n", SAFE, "error: .*line 2: a grant has no code"),
    (CODES + "request,p,8,\nrequest,q,8,\n", SAFE, "inconclusive"),
    # columns
    ("index,op,id,sf,code\n0,request,p,8,5\n1,request,q,8,5\n", "", "error: .*'index' and 'code'"),
    ("index,op,id,sf,slot\n0,request,p,8,5\n1,request,q,8,5\n", "", "error: .*'index' and 'slot'"),
    ("index,op,id,sf\n0,request,p,8\n1,release,p,\n", "", "error: .*numbers the rows"),
    ("index,op,id,sf,code\n0,request,p,8,5\n1,request,q,8,5\n", "--column index=code", "legal"),
    ("op,id,sf,index,code\nrequest,p,8,5,5\nrequest,q,8,5,5\n", "", "legal at 3"),
    ("op,id,sf,ok,result,index\nrequest,p,8,1,fail,5\n", "", "error: .*'ok' and 'result'"),
    ("op,ue,call,sf,index\nrequest,p,1,8,5\n", "", "error: .*'ue' and 'call'.*--column id="),
    ("op,event,id,user,sf,index\nrequest,free,p,u,8,5\nrequest,free,q,u,8,5\n", "", "legal"),
    ("When,Event,UE ID,SF,Code\n9:00,alloc,p,8,5\n9:01,alloc,q,8,5\n", "", "legal at 3"),
    ("was,wer,sf,index\n" + CLASH, "", "error: .*line 1.*--column op=NAME --column id=NAME"),
    ("was,wer,sf,index\n" + CLASH, "--column op=Was --column id=wer", "legal at 3"),
    ("op,id,sf,slot\n" + CLASH, "", "error: .*--column index=NAME"),
    (CODES + CLASH, "--column ok=fine", "error: .*--column ok=fine: there is no such column"),
    (CODES + CLASH, "--column colour=x", "error: .*expected ROLE=NAME"),
    ("level,op,id,sf,index\nINFO,request,p,8,5\nWARN,request,q,8,5\n", "", "legal at 3"),
    ("index,op,id,sf,slot\n7,request,p,8,5\n8,request,q,8,5\n", "", "error: .*'index' and 'slot'"),
    (LABELS.format("slot", 2, 6), "", "error: .*'index' and 'slot'"),
    (LABELS.format("Leaf", 6, 2), "", "error: .*'index' and 'Leaf'"),
    (LABELS.format("node", 0, 1) + ",release,p,,\n", "", "error: .*'index' and 'node'"),
    (LABELS.format("slot", 2, 6), "--column index=slot", "legal at 3"),
    (LABELS.format("slot", 2, 6), "--column index=index", "holds"),
    (LABELS.format("slot", 2, 2), "", "legal at 3"),
    (LABELS.format("cell", 2, 6), "", "holds"),
    (BESIDE.format("DL code", 5, 5), "", "error: .*'index' and 'DL code'"),
    (BESIDE.format("given", '"C(8,5)"', '"C(8,5)"'), "", "error: .*'index' and 'given'"),
    (BESIDE.format("given", '"C(8,3)"', '"C(8,1)"'), "", "holds"),
    (BESIDE.format("parent", '"C(4,1)"', '"C(4,0)"'), "", "holds"),
    (BESIDE.format("spreading_code", 3, 1), "", "holds"),
    (BESIDE.format("scrambling_code", 5, 5), "", "holds"),
    (BESIDE.format("slot", 5, 5), "", "holds"),
    ("id,op,ue,sf,code\n1,request,p,8,5\n2,release,p,,\n", "--partial", "error: .*'id' and 'ue'"),
    ("op,id,sf,granted_sf,index\nrequest,p,8,8,5\nrequest,q,8,4,2\n", "", "legal at 3"),
    # the block that a release names
    (CODES + "request,p,8,5\nrelease,p,8,3\n", "", r"error: .*line 3.*C\(8,3\).*holds.*C\(8,5\)"),
    (CODES + "request,p,8,5\nrelease,p,8,5\nrequest,p,8,5\nrelease,p,0,0\n", "", "holds"),
    (CODES + CLASH + "move,p,8,6\nrelease,p,8,5\n", "", "holds"),
    (SIZES + "malloc,p,64,64\nfree,p,,128\n", "--pool bytes:512", "error: .*line 3: the release"),
    (SIZES + "malloc,p,60,64\nfree,p,,0x40\n", "--pool bytes:512", "holds"),
    # words
    (CODES + "take,p,8,5\n", "", "error: .*line 2.*--word request="),
    (CODES + "take,p,8,5\nping,,,\nTake,q,8,5\n", "--word request=take --word skip=ping", "legal"),
    (CODES + CLASH + "shift,p,8,6\n", "", "error: .*line 4.*--word"),
    (CODES + CLASH + "shift,p,8,6\n", "--word move=shift", "holds"),
    (CODES + CLASH + "Total,2,,\n", "", "legal at 3"),
    # notations
    (CODES + 'request,p,SF8,"C(8,5)"\nrequest,q,sf 8,"Cch,8,5"\n', "", "legal at 3"),
    (CODES + "request,p,8,C(8, 5)\nrequest,q,8,Cch,8,5\n", "", "legal at 3"),
    ('op,id,code\nrequest,p,"C(8,5)"\nrequest,q,"C(4,2)"\n', "", "legal at 3"),
    (CODES + 'request,p,8,"C(4,1)"\n', "", r"error: .*line 2: the code C\(4,1\) disagrees"),
    # moves
    (CODES + CLASH + "move,q,8,6\n", STATIC, "stays at 3"),
    (CODES + CLASH + "move,q,8,6\n", SAFE, "legal at 3"),
    (CODES + "request,p,8,5\nrequest,q,8,4\nmove,p,,1\nmove,p,,5\n", STATIC, "stays at 3"),
    (CODES + "request,p,8,5\nrequest,q,8,4\nmove,p,,9\nmove,p,,5\n", SAFE, "served at 3"),
    (CODES + CLASH + "move,p,8,6\nmove,p,8,7\n", "", "holds"),
    ("op,id,sf,index,to\nrequest,p,8,5,\nmove,p,8,5,6\n", "", "error: .*line 3: to may be where"),
    # a cut
    (CODES + "request,p,8,5\nrequest,q,8", "", "error: .*line 3: the last row is cut off"),
    (CODES + CLASH + "mo", "", "error: .*line 4: the last row is cut off"),
    (CODES + "request,p,1,0\nrequest,q,8,-1\nrelease,p,,\nrequest,r,8,", "", "error: .*cut off"),
    (CODES + 'request,p,8,"C(8,', "", "error: .*line 2.*cut off"),
    (CODES + CLASH.strip(), "", "legal at 3"),
    ("op,id,sf,index,node_level\nrequest,p,1,0,5\nrequest,q,8,,", "", "holds"),
    (CODES + "request,p,8,5\nrelease,p", "", "holds"),
    # several trees, and a late start
    (CELLS, "", "legal at 3"),
    (CELLS, "--by Sector", "holds"),
    (CELLS + "N,request,r,8,5\nS,release,q,,\nN,move,p,8,6\n", "--by sector", "holds"),
    (CELLS + "N,request,r,8,5\nS,request,r,8,5\nS,release,r,,\n", "--by sector", "legal at 4"),
    (CELLS + "N,reset,,,\nN,request,r,8,5\nS,request,r,8,5\n", "--by sector", "legal at 6"),
    (CELLS + ",reset,,,\nN,request,r,8,5\nS,request,r,8,5\n", "--by sector", "holds"),
    (CELLS, "--by site", "error: .*--by site: there is no such column"),
    (CODES + "release,z,,\n", "", "error: .*line 2.*--partial"),
    (CODES + "release,z,,\nrequest,y,8,\nrequest,p,8,5\n", "--partial", "holds"),
    (CODES + "release,z,,\n" + CLASH, "--partial", "legal at 4"),
    (CODES + "request,p,8,5\nmove,z,8,6\nrequest,q,8,6\n", "--partial", "legal at 4"),
    (CODES + "request,p,8,5\nmove,z,8,6\n", f"--partial {STATIC}", "stays at 2"),
    (CODES + "request,7,8,5\nrelease,07,,\n", "--partial", "error: .*line 3.*spell them alike"),
    (CELLS.replace("S,", "1.0,").replace("N,", "1,"), "--by sector", "error: .*may be one tree"),
    # pools
    (SIZES + "request,p,64,40\nrequest,q,64,c0\n", "--pool bytes:512", "error: .*hexadecimal"),
    ("op,id,size,addr\nalloc,p,8,0x7f00\nalloc,q,8,0\n", "--pool bytes:512", "error: .*s start"),
    ("op,id,network,prefix\nalloc,p,10.2.0.16,27\n", "--pool 10.2.0.0/24", "aligned at 2"),
    (SIZES + "request,p,32,0\nrequest,q,64,32\n", "--pool bytes:512", "aligned at 3"),
    (SIZES + "request,p,100,0x80\nrequest,q,0x20,0xE0\n", "--pool bytes:512", "legal at 3"),
    (SIZES + "request,p,1KiB,NULL\nrequest,q,64,0\n", "--pool bytes:512", "holds"),
    (SIZES + "request,p,64,896\n", "--pool bytes:928", "in-pool at 2"),
    (SIZES + "request,p,64,0040\n", "--pool bytes:512", "error: .*may be hexadecimal"),
    (SIZES + "request,p,64,0\n", "", "error: .*--pool"),
    (NETS + "10.2.0.64/27\nrequest,q,10.2.0.0/25\n", "--pool 10.2.0.0/24", "legal at 3"),
    (NETS + "10.2.0.16/27\n", "--pool 10.2.0.0/24", "aligned at 2"),
    (NETS + "FD00:0:0:A::/64\nrequest,q,fd00:0:0:a::/64\n", "--pool fd00::/48 --sizes 64", "legal"),
    (
        "op,id,prefix,subnet\nrequest,p,/24,10.2.0.0/24\nrequest,q,26,\nrequest,r,8,\n",
        "--pool 10.2.0.0/24",
        "holds",
    ),
    (CODES + "request,p,64,-1\nrequest,q,8,5\n", "--pool sf:64 --sizes 4..16", "holds"),
    (CODES + "request,p,8,0\n", "--pool sf:64 --reserved C(64,1)", "in-pool at 2"),
]

P = {"op": "request", "id": "p", "sf": 8, "ok": True, "index": 5}
Q = P | {"id": "q"}
MOVE = {"op": "move", "id": "p", "index": 6}


def lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def numbered(number, row):
    return {"index": number} | {key.replace("index", "x"): value for key, value in row.items()}


OBJECTS = [
    (lines(P), "", "holds"),
    (lines(P, Q), "", "legal at 2"),
    ("Bench 4\n\n# note\n" + lines(P).strip() + " // note\n" + lines(Q), "", "legal at 5"),
    (lines(P | {"sf": 1, "index": 0}, Q | {"ok": "no"}), "", "holds"),
    (lines(P | {"level": "INFO"}, {"level": "INFO", "msg": "idle"}, Q), "", "legal at 3"),
    (lines(P | {"level": 30, "size": 9}, Q | {"level": 40}), "", "legal at 2"),
    (lines(P | {"level": 1}), "", "error: .*sf 8 is level 2"),
    ('{"level": 2, "op": "request", "id": 1, "index": 0, "level": "info"}\n', "", "holds"),
    (lines(P).replace("}", ', "index": 6}'), "", "error: .*two keys named index"),
    (lines(P, Q, {"op": "move", "id": "p", "index": 6}), "", "holds"),
    (lines(P | {"index": None}), SAFE, "error: .*a grant has no code"),
    (lines(P).replace("index", "slot"), SAFE, "error: .*a grant has no code.*--column index="),
    (lines(P, Q).replace("index", "slot"), "--column index=slot", "legal at 2"),
    (lines(numbered(0, P), numbered(1, Q)), "", "error: .*numbers the rows.*'index' and 'x'"),
    (lines(numbered(0, P), numbered(1, Q)), "--column index=x", "legal at 2"),
    (lines(P | {"walshCode": 5}, Q | {"index": 6, "walshCode": 5}), "", "error: .*'walshCode'"),
    (lines(P | {"index": 0, "cell": 1}, Q | {"index": 1, "cell": 1}), "", "holds"),
    (
        lines(*({"index": k, "op": "request", "sf": 8, "slot": 5, "ue": k} for k in (0, 1))),
        "",
        "holds",
    ),
    (lines(P).replace('"op"', '"was"'), "", "error: .*--column op="),
    (lines(P, {"ok": True, "placed": []}), "", "error: .*line 2"),
    (lines(P, Q) + '{"op": "mo', "", "error: .*line 3.*cut off"),
    (json.dumps([P, Q]), "", "legal at 1"),
    (json.dumps([P, Q], indent=1), "", "legal at 9"),
    (json.dumps(P, indent=1) + "\n" + json.dumps(Q, indent=1), "", "legal at 8"),
    (json.dumps([P])[:-1], "", "error: .*cut off"),
    (lines(P, Q | {"moves": [{"id": "p", "index": 6}]}), "", "holds"),
    (lines(P, Q | {"index": 6, "moved": [{"id": "p", "index": 6}]}), "", "legal at 2"),
    (lines(P | {"placed": [{"id": "p", "sf": 8, "index": 6}]}), "", "error: .*disagrees"),
    (lines(P, {"level": "INFO", "msg": "sent", "data": Q}), "", "error: .*line 2: there is no op"),
    (lines(P, {"level": "INFO", "msg": "reset"}, Q), "", "error: .*line 2: there is no op"),
    (lines(P, Q, {"op": "tick"}, MOVE).replace('"op"', '"msg"'), "", "holds"),
    (lines(*[{"msg": "warming up"}] * 250, P, Q), "", "legal at 252"),
    (
        lines(P, {"op": "request", "id": 2, "sf": 1, "error": "timeout"}).replace('"ok"', '"x"'),
        "",
        "error: .*no refusal",
    ),
    ("[]", "", "inconclusive"),
]


def forms(text, is_table):
    yield text
    yield text.replace("\n", "\r\n").encode("utf-16")
    yield text.replace("\n", "\r").encode("utf-8-sig")
    if is_table:
        yield text.upper()
        for delimiter in ";\t":
            yield re.sub(
                r'"[^"\n]*"|"C.*|,', lambda m, d=delimiter: m[0] if m[0] != "," else d, text
            )


@pytest.mark.slow
@pytest.mark.parametrize(("text", "options", "right"), TABLES + OBJECTS)
def test_the_right_result_in_every_form(text, options, right):
    is_table = (text, options, right) in TABLES
    for form in forms(text, is_table):
        if "Cch,8,5\n" not in text or "\t" not in str(form):
            found = result(form, options)
            assert re.match(right, found, re.IGNORECASE), (form, found)


def test_what_was_read_is_said():
    rows = "1,alloc,p,2,0\n# x\n2,alloc,q,1,\n3,alloc,r,2,0\n3,move,p,,1\n4,free,r,,\n"
    report = judged("Bench\nTime,Event,UE,SF,Code\n" + rows)
    assert report.data["read"] == {
        "columns": {"op": "Event", "id": "UE", "sf": "SF", "index": "Code"},
        "ignored": ["Time"],
        **{"grants": 2, "refusals": 1, "releases": 1, "moves": 1},
        "skipped": {"title lines": 1, "comments": 1},
    }
    assert "Read: 2 grants, 1 refusal, 1 release, 1 move." in report.notes


def test_a_clash_mentions_the_ignored_columns():
    detail = judged(CELLS).checks[0].detail
    assert all(word in detail for word in ("line 3", "'p'", "'q'", "C(8,5)", "sector", "--by"))


def test_a_partial_log_claims_nothing_of_refusals():
    report = judged(CODES + "request,p,8,5\n", "--partial")
    assert "bandwidth" not in [check.property for check in report.checks]
    assert "no refusal judged" in report.checks[0].bound
