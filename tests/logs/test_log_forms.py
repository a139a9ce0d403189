"""Logs as programs write them: each form and each meaning, sound and with a fault."""

# ruff: noqa: E501  (a case reads best on one line)

import gzip
import json
import re
import shlex
from pathlib import Path

import pytest

from log_samples import judged, result, saved
from ovsf_checks.logs import contents
from ovsf_checks.logs.formats import patterns
from support import ovsf, ovsf_json

SF = "--profile static --pool sf:64"
BYTES = "--profile static --pool bytes:512"
AT = "--profile static --pool bytes:512@0x7f000"
NET = "--profile static --pool 10.2.0.0/24"
PAGES = "--profile static --pool pages:64"

CODES = "op,id,sf,code\n"
TIMED = "time,op,id,sf,code\n"
SIZES = "op,id,size,offset\n"
POINTERS = "op,size,ptr\n"
SPANS = "ue,start,end,sf,code\n"
LEASE = "op,id,cidr\nallocated,n,10.2.0.0/26\n"
FMT = "ts=9:00:01 level=info op=alloc id=p sf=8 code=5\n"
SYSLOG = 'Jan  5 09:00:0{} box ipam[7]: {{"event": {{"action": "{}"}}, "cidr": "10.2.0.{}"}}\n'
PROSE = (
    "2026-01-05 09:00:01,100 INFO heap: up\n"
    "2026-01-05 09:00:01,200 INFO heap: allocated 60 bytes for task 1 at 0\n"
    "2026-01-05 09:00:02,300 INFO heap: freed 60 bytes for task 1 at 0\n"
    "2026-01-05 09:00:03,400 INFO heap: allocated 90 bytes for task 2 at 0\n"
)
SENTENCE = r"--pattern '(?P<op>\w+) (?P<size>\d+) bytes for task (?P<id>\d+) at (?P<offset>\d+)'"
CALLS = r"--pattern 'malloc\((?<size>\d+)\) = (?<ptr>\S+)' --pattern 'free\((?<ptr>\S+)\)'"


def timed(*times, column="time"):
    """p is granted and released, and then q gets its code: sound if the times rise."""
    rows = "request,p,8,5", "release,p,,", "request,q,8,5"
    return f"{column},{CODES}" + "".join(f"{t},{row}\n" for t, row in zip(times, rows, strict=True))


def two_readings(option):
    return f"error: .*two readings. With {option} .*With .*{option} "


FORMS = [
    (FMT + "ts=9:00:02 level=warn msg=\"slow, a=b\"\n", SF, "holds"),
    (FMT + 'ts=9:00:02 msg="x y" op=alloc id="q r" sf=4 code=2\n', SF, "legal at 2"),
    (FMT + "Traceback follows\n" + FMT.replace("id=p", "id=q"), SF, "legal at 3"),
    (FMT + 'ts=9:00:02 msg="freed code 5"\n', SF, "error: .*line 2: there is no op"),
    (FMT + 'ts=9:00:02 msg="freed 5 buffers"\n', f"{SF} --word skip=buffers", "holds"),
    (FMT + "could not free p\n", SF, "error: .*line 2.*no keys.*'free'"),
    (FMT + "could not free p\n", f"{SF} --word skip=could", "holds"),
    (FMT + "ts=9:00:02 op=alloc id=q sf=8 code=1 code=2\n", SF, "error: .*two keys named code"),
    (FMT + "ts=9:00:02 op=alloc id=q sf=8", SF, "error: .*line 2.*cut off"),
    (FMT + 'op=alloc id="q sf=8\n', SF, "error: .*line 2: a quote opens"),
    ("[9:00:01] alloc id=p, size=64, ptr=0\n[9:00:02] alloc id=q, size=8, ptr=8\n", BYTES, "legal"),
    (FMT + "9:00:02 connection reset fd=3\n" + FMT, SF, "error: .*line 2: op must be"),
    ("height=6 pool=a\n" + CODES + "request,p,8,5\n", SF, "holds"),
    ("cidr=10.2.0.0/24\ncidr,vlan\n10.2.0.0/25,1\n10.2.0.0/26,2\n", NET, "legal at 4"),
    (SYSLOG.format(1, "allocate", "0/25") + SYSLOG.format(2, "allocate", "64/26"), NET, "legal at 2"),
    (SYSLOG.format(1, "allocate", "0/25") + SYSLOG.format(2, "release", "0/25"), NET, "holds"),
    (SYSLOG.format(1, "allocate", "0/25") + "Jan  5 09:00:02 box kernel: up\n", NET, "holds"),
    (SYSLOG.format(1, "allocate", "0/25")[:-3], NET, "error: .*line 1"),
    (SYSLOG.format(1, "allocate", "0/25").replace("action", "w"), NET, "error: .*op=event.w"),
    (SYSLOG.format(1, "allocate", "0/25").replace("action", "w"), f"{NET} --column op=event.w", "ho"),
    ('{"op":"alloc","ue":{"id":1},"code":{"sf":8,"index":9}}\n', SF, "in-pool at 1"),
    ('{"op":"alloc","id":1,"sf":8,"index":0,"http":{"status":"failed2","size":3}}\n', SF, "holds"),
    ('{"level":"info","msg":"allocated 60 bytes at 0"}\n', BYTES, "error: .*--pattern.*holds"),
    (PROSE, f"{BYTES} {SENTENCE}", "holds"),
    (PROSE.replace("freed", "\x1b[31mfreed\x1b[0m"), f"{BYTES} {SENTENCE}", "holds"),
    ((FMT + FMT.replace("=p", "=q")).replace(" op=", " \x1b[36mop\x1b[0m="), SF, "legal at 2"),
    ("start,end,sf,code\n1,3,8,5\n#REF!,4,8,5\n2,3,8,4\n", SF, "error: .*line 3.*not a time"),
    (TIMED + "1,request,p,8,5\n#N/A,request,q,8,5\n", SF, "legal at 3"),
    (PROSE.replace("freed 60", "allocated 8").replace("1 at 0", "3 at 0", 1), f"{BYTES} {SENTENCE}", "legal at 3"),
    (PROSE + "heap: freed all\n", f"{BYTES} {SENTENCE}", "error: .*line 5: no pattern.*'freed'"),
    (PROSE + "heap: freed all\n", f"{BYTES} {SENTENCE} --pattern 'freed all'", "holds"),
    (PROSE.replace("02,300", "04,300"), f"{BYTES} {SENTENCE}", two_readings("--order")),
    (PROSE, f"{BYTES} --pattern '(?P<op>'", "error: --pattern"),
    ("gave 12 widgets, lot 7\n", BYTES, r"error: .*start from --pattern 'gave \(\?P<value1>"),
    (PROSE, f"{BYTES} --pattern heap", "error: --pattern needs named groups"),
    ("malloc(9) = 0x7f000\nfree((nil))\nfree(0x7f000)\nmalloc(9) = 0x7f000\n", f"{AT} {CALLS}", "ho"),
    ("malloc(9) = 0x7f000 malloc(1) = 0x7f008\n", f"{AT} {CALLS}", "legal at 1"),
    ("malloc(9) = 0x7f000\nmalloc(9) = 0x0\n", f"{AT} {CALLS}", "finds-free-node at 2"),
]  # fmt: skip

MEANINGS = [
    # no id
    (POINTERS + "allocated,64,0\nfreed,,0\nallocated,128,0\n", BYTES, "holds"),
    (POINTERS + "allocated,64,0\nallocated,64,64\nfreed,,0\nallocated,128,0\n", BYTES, "legal at 5"),
    (POINTERS + "malloc,64,64\nmalloc,64,0x40\n", BYTES, "legal at 3"),
    (POINTERS + "malloc,64,64\nfree,,64\nfree,,0x40\n", BYTES, "error: .*line 4.*second release"),
    (POINTERS + "malloc,64,64\nfree,,72\n", f"{BYTES} --partial", "error: .*line 3.*names 72"),
    (POINTERS + "malloc,64,64\nfree,,\n", BYTES, "error: .*line 3.*neither an id nor a block"),
    ("op,sf,code\nalloc,8,5\nfree,,5\nalloc,4,2\n", SF, "holds"),
    ("op,sf,code\nalloc,8,1\nalloc,4,1\nfree,,1\n", SF, "error: .*several live codes"),
    ("op,job,sf,code\nalloc,a,8,5\nfree,a,,\n", SF, "error: .*--column id=job; then it holds"),
    ("op,cidr\nalloc,10.2.0.0/26\nfree,10.2.0.0/25\n", NET, "error: .*line 3: the release"),
    ("op,order,pfn\nalloc,2,4\nfree,2,4\nalloc,3,0\n", PAGES, "holds"),
    ("op,order,page\nalloc,2,4\nalloc,3,0\n", PAGES, "legal at 3"),
    ("op,order,page\nalloc,2,4\nfree,0,4\n", PAGES, "error: .*names order 0"),
    # snapshots
    ("Prefix,Tenant\n10.2.0.0/26,a\n10.2.0.64/26,a\n", NET, "holds"),
    ("Prefix,Tenant\n10.2.0.0/26,a\n10.2.0.128/25,b\n10.2.0.32/28,c\n", NET, "legal at 4"),
    ("ID,Prefix,Status\n1,10.2.0.0/25,Active\n2,10.2.0.0/26,Reserved\n", NET, "legal at 3"),
    ("subnet\n10.2.0.0/26\n10.2.0.0/26\n", NET, "legal at 3"),
    ("owner,cidr\na,10.2.0.0/26\na,10.2.0.64/26\na,10.2.0.64/27\n", NET, "legal at 4"),
    ("owner,cidr\na,10.2.0.0/26\na,10.2.0.0/26\n", NET, "error: .*line 3.*there twice"),
    ('[{"size": 64, "offset": 0}, {"size": 8, "offset": 56}]', BYTES, "legal"),
    ("cidr,state\n10.2.0.0/26,used\n10.2.0.0/25,free\n", NET, "error: .*words for operations"),
    ("cidr,status\n10.2.0.0/26,released\n10.2.0.0/25,allocated\n", NET, "error: .*words for op"),
    ("t,freed,sf,code\n1,2,8,5\n3,4,8,5\n", SF, "error: .*start=t --column end=freed; then it ho"),
    ("way,size,ptr\nout,8,0\nback,8,0\nout,8,0\n", BYTES, "error: .*release=back; then it holds"),
    ("tenant,size,ptr\na,8,8\na,8,0\nb,8,0\n", BYTES, "legal at 4"),
    ("got 8 0\nput 8 0\n", f"{BYTES} --pattern 'got (?P<size>.) (?P<ptr>.)' --pattern 'put (?P<size>.) (?P<ptr>.)'", "error: .*group named op"),
    # intervals
    (SPANS + "p,1,2.5,8,5\nq,2,3,4,2\n", SF, "legal at 3"),
    (SPANS + "q,2.5,3,4,2\np,1,2.5,8,5\n", SF, "holds"),
    (SPANS + "p,1,2,8,5\nq,2,3,8,5\nr,2,2,8,5\n", SF, "holds"),
    (SPANS + "p,1,,8,5\nq,7,8,8,5\n", SF, "legal at 3"),
    (SPANS + "p,1,5,8,5\np,2,3,8,6\np,4,6,8,6\nq,5.5,9,8,6\n", SF, "legal at 5"),
    (SPANS + "p,1,5,1,0\nq,2,3,8,\n", SF, "holds"),
    (SPANS + "p,5,1,8,5\n", SF, "error: .*line 2: end is before start"),
    (SPANS + "p,23:50,00:10,8,5\nq,00:20,00:30,8,5\n", SF, "holds"),
    ("start,end,size,offset\n1,3,64,0\n2,4,8,8\n", BYTES, "legal at 3"),
    ("op,id,size,start,end\nalloc,p,64,0,63\nalloc,q,64,0,63\n", BYTES, "legal at 3"),
    # an answer on a row of its own
    (CODES + "request,p,8,\nrequest,q,4,\ngranted,q,,0\ngranted,p,8,5\nrelease,p,,\n", SF, "holds"),
    (CODES + "request,p,8,\nrequest,q,4,\ngranted,q,,2\ngranted,p,8,5\n", SF, "legal at 5"),
    (CODES + "request,p,8,\nallocated,p,,5\nrelease,p,,\nreleased,p,,\n", SF, "holds"),
    (CODES + "request,p,8,\nrejected,p,,\n", SF, "finds-free-node at 3"),
    (CODES + "request,p,8,\ngranted,p,,\n", SF, "error: .*line 3: a grant has no code"),
    (CODES + "request,p,8,\ngranted,p,16,0\n", SF, "served at 3"),
    (CODES + "request,p,8,\ngranted,p,,5\nrequest,q,8,\n", SF, "holds"),
    (CODES + "granted,p,8,5\ngranted,q,8,5\n", SF, "legal at 3"),
    (CODES + "".join(f"request,{n},64,\n" for n in range(300)) + "granted,0,,5\n", SF, "holds"),
    *(
        (CODES + "request,p,1,0\nrequest,q,8,\nrelease,p,,\nrefused,q,,\n", f"{SF} {more}", right)
        for more, right in [
            ("", two_readings("--refused-at")),
            ("--refused-at request", "holds"),
            ("--refused-at answer", "finds-free-node at 5"),
        ]
    ),
    # renewals, realloc, claims and restarts
    (LEASE + "renewed,n,10.2.0.0/26\nrenew,n,\nrelease,n,\n", NET, "holds"),
    (LEASE + "renew,n,10.2.0.64/26\n", NET, "stays at 3"),
    (LEASE + "renew,n,10.2.0.64/26\n", f"{NET} --profile safe", "error: .*the renewal of 'n' names"),
    (LEASE + "renew,m,10.2.0.64/26\n", NET, "error: .*renewal of 'm'.*--partial; then it holds"),
    (LEASE + "renew,m,10.2.0.0/27\n", f"{NET} --partial", "legal at 3"),
    (SIZES + "alloc,p,64,0\nrealloc,p,128,0\nrealloc,p,8,256\nalloc,q,256,0\n", BYTES, "holds"),
    (SIZES + "alloc,p,64,0\nalloc,q,64,64\nrealloc,p,128,0\n", BYTES, "legal at 4"),
    (SIZES + "alloc,p,64,0\nrealloc,p,512,NULL\nalloc,q,8,0\n", BYTES, "legal at 4"),
    (SIZES + "alloc,p,64,0\nrealloc,p,0,NULL\nalloc,q,8,0\n", BYTES, "holds"),
    (SIZES + "alloc,p,64,0\nfree,p,,\nrealloc,p,8,0\n", BYTES, "error: .*line 4.*second release"),
    ("op,size,ptr,old_ptr\nmalloc,8,8,\nrealloc,64,64,8\nmalloc,8,8,\nfree,,64,\n", BYTES, "holds"),
    ("op,size,ptr,new_ptr\nmalloc,8,8,\nrealloc,64,8,64\nmalloc,8,64,\n", BYTES, "legal at 4"),
    (POINTERS + "malloc,8,8\nrealloc,64,64\n", BYTES, "error: .*--column old=NAME"),
    (CODES + "claim,p,8,5\nrestart,,,\nrequest,q,8,4\nrelease,p,,\n", SF, "holds"),
    (CODES + "claim,p,8,5\nrestart,,,\nclaim,q,4,2\n", SF, "legal at 4"),
    ("op,id,sf,code,ok\nclaim,p,8,5,yes\nclaim,q,4,2,no\n", SF, "holds"),
    ("op,id,sf,code,ok\nclaim,p,8,5,yes\nclaim,q,4,1,no\n", SF, "finds-free-node at 3"),
    ("op,id,sf,claimed,code\nclaim,p,8,5,6\n", SF, "served at 2"),
    (SIZES + "claim,p,64,8\n", BYTES, "aligned at 2"),
    # what a release says
    (SIZES + "alloc,p,256,256\nfree,p,64,256\n", BYTES, "error: .*line 3.*names 64 bytes"),
    (SIZES + "alloc,p,256,256\nfree,p,64,\n", BYTES, "error: .*line 3.*names 64 bytes"),
    (SIZES + "alloc,p,100,256\nfree,p,128,256\n", BYTES, "holds"),
    (SIZES + "alloc,p,64,64\nalloc,q,64,0\nfree,p,64,0\n", BYTES, "error: .*line 4: the release"),
    (SIZES + "alloc,p,64,64\nfree,p,0,0\n", BYTES, "holds"),
    (CODES + "request,p,8,5\nrelease,p,16,5\n", SF, r"error: .*names C\(16,5\)"),
    (CODES + "request,p,8,5\nrequest,q,8,4\nmove,p,,1\nrelease,p,8,7\n", "", "error: .*line 5: the"),
    (CODES + "request,p,8,5\nrelease,z,8,5\n", "--partial", "error: .*line 3.*'p' holds"),
    *(
        (CODES + "request,p,8,5\nrelease,p,,\nrelease,p,,\n", more, r"error: .*second release[^-]*$")
        for more in (SF, f"{SF} --partial")
    ),
    (CODES + "request,p,8,5\nrelease,z,,\nrelease,z,,\n", "--partial", "error: .*second release"),
]  # fmt: skip

READINGS = [
    *(
        case
        for early, late, later in [
            ("9", "10", "11"),
            ("0.5", "1e1", "10.25"),
            ("900ms", "1s", "1.5s"),
            ("9:59:59", "10:00:00", "10:00:00.5"),
            ("11:00 AM", "12:30 PM", "1:00 PM"),
            ("2026-01-05T11:00:00+02:00", "2026-01-05T10:00:00Z", "2026-01-05T06:00:00-05:00"),
            ("2026-01-05 9:00:00.1", "2026-01-05 9:00:00.100000001", "2026-01-05 9:00:00.2"),
            ("2026-01-05T23:00:00", "2026-01-06T01:00:00", "2026-01-06T01:00:01"),
            ("1767600000000000001", "1767600000000000002", "1767600000000000003"),
            ("Jan 31 09:00:00", "Feb  1 08:00:00", "Feb 10 07:00:00"),
            ("31.01.2026 09:00", "01.02.2026 08:00", "10.02.2026 07:00"),
            ("31/Jan/2026:09:00:00 +0000", "01/Feb/2026:08:00:00 +0000", "01/Feb/2026:08:00:01 +0000"),
            ("1/31/2026 9:00", "2/1/2026 8:00", "2/10/2026 7:00"),
            ("20260131T090000Z", "20260201T080000Z", "20260201T080001Z"),
            ("09:59.5", "10:00.1", "10:00.25"),
            ("2026-01-31", "2026-02-01", "2026-02-10"),
        ]
        for case in [
            (timed(early, late, later), SF, "holds"),
            (timed(early, later, late), SF, "error: .*line 4.*two readings.*--order time"),
            (timed(early, later, late), f"{SF} --order time", "legal at 4"),
            (timed(early, later, late), f"{SF} --order file", "holds"),
        ]
    ),
    (timed("d1 s9", "d1 s10", "d2 s1"), SF, "holds"),
    (timed("d1 s9", "d2 s1", "d1 s10"), SF, two_readings("--order")),
    (SIZES + "alloc,p,64,336\n", "--pool bytes:300..1024", "error: .*give one length"),
    (timed(1, 8, 9) + "0,reset,,,\n1,request,p,8,5\n", SF, "holds"),
    (timed(1, 8, 9) + ",reset,,,\n2,request,p,8,5\n", SF, "holds"),
    (timed(1, 8, 9) + "0,reset,,,\n10,request,p,8,5\n", SF, two_readings("--order")),
    (timed(1, 1, 1), f"{SF} --order time", "holds"),
    (timed(1, "", 2), f"{SF} --order time", "holds"),
    (timed(1, "soon", 2), f"{SF} --order time", "error: .*line 3: 'soon' is not a time"),
    (timed(1, 3, 2, column="Time (ms)"), SF, two_readings("--order")),
    (timed(1, 3, 2, column="seq"), SF, two_readings("--order")),
    (timed("9:00:01", "9:00:03", "9:00:02", column="wann"), SF, two_readings("--order")),
    (timed("9:00:01", "9:00:03", "9:00:02", column="expires"), SF, "holds"),
    (timed(1, 3, 2, column="wait"), SF, "holds"),
    (timed(1, 3, 2, column="wait"), f"{SF} --column time=wait", two_readings("--order")),
    (timed("1,1", "2,3", "3,2", column="t,ts"), SF, "error: .*--column time=ts --order time"),
    (timed("2026-01-05,22:00", "2026-01-06,08:00", "2026-01-07,07:00", column="date,time"), SF, "ho"),
    (timed("23:59:58", "00:00:01", "00:00:02"), SF, "holds"),
    (timed("00:30:00", "23:30:00", "00:45:00"), SF, "error: .*two readings"),
    (timed("23:59:58", "00:00:01", "00:00:02"), f"{SF} --dates several", "holds"),
    (timed("00:30:00", "23:30:00", "00:45:00"), f"{SF} --dates one --order time", "legal at 4"),
    (timed("1/1/2026 9:00", "1/2/2026 9:00", "2/1/2026 9:00"), f"{SF} --order time", two_readings("--dates")),
    (timed("1/1/2026 9:00", "1/2/2026 9:00", "2/1/2026 9:00"), f"{SF} --dates month-first", "holds"),
    (CODES + "request,p,8,5\n", f"{SF} --order time", "error: .*--column time=NAME"),
    (CODES + "request,p,8,5\n", f"{SF} --order up", "error: --order 'up': expected"),
    (TIMED + "1,request,p,8,5\n5,request,q,8,5\n4,release,p,,\n", SF, two_readings("--order")),
    (TIMED + "1,request,p,8,5\n5,request,q,8,5\n4,release,p,,\n", f"{SF} --order time", "holds"),
    (TIMED + "5,request,q,8,5\n4,release,p,,\n1,request,p,8,5\n", SF, "error: .*time, it holds[^-]*$"),
    (TIMED + "2,request,p,8,5\n1,request,q,8,4\n", SF, "holds"),
    (TIMED + "2,request,p,8,5\n1,request,q,8,5\n", SF, "legal at 3"),
    *(
        ("id,op,sf,code\n7,request,8,5\n#8,request,4,2\n", f"{SF} {more}", right)
        for more, right in [
            ("", two_readings("--comment")),
            ("--comment '#'", "holds"),
            ("--comment ''", "legal at 3"),
        ]
    ),
    ("id,op,sf,code\n7,request,8,5\n#8,request,4,1\n", SF, "holds"),
    ("tenant,cidr\na,10.2.0.0/25\n#b,10.2.0.0/26\n", NET, two_readings("--comment")),
    (TIMED + "1,request,p,8,5\n!2,request,q,8,5\n", f"{SF} --comment !", "holds"),
    ("op;id;size;offset\nalloc;p;1,024;0\nalloc;q;8;1 016\n", "--pool bytes:4096", "legal at 3"),
    ("op;id;size;offset\nalloc;p;1.024;0\nalloc;q;8;1.024\n", "--pool bytes:4096", "holds"),
    *(
        ("op;id;size;offset\nalloc;p;1,000;0\nalloc;q;8;8\n", f"--pool bytes:4096 {more}", right)
        for more, right in [
            ("", two_readings("--decimal")),
            ("--decimal .", "legal at 3"),
            ("--decimal ,", "holds"),
        ]
    ),
]  # fmt: skip

HINTS = [
    ("op,id,size,address\nalloc,p,64,0x7f040\n", BYTES, "--pool bytes:512@0x7f000"),
    (SIZES + "alloc,p,64,0x7f040\n", BYTES, "--pool bytes:512@0x7f000"),
    ("op,id,size,offset,free\nalloc,p,9,0,480\nalloc,q,20,32,448\n", BYTES, "--sizes 32..512"),
    (SIZES + "alloc,p,50,8\nalloc,q,100,136\n", BYTES, "--header 8"),
    (SIZES + "alloc,p,64,40\nalloc,q,64,104\n", BYTES, "--origin 40"),
    ("cell," + CODES + "1,request,p,8,5\n2,request,p,8,5\n", SF, "--by cell"),
    (CODES + "release,z,,\nrequest,p,8,5\n", SF, "--partial"),
    ("owner," + POINTERS + "a,malloc,8,0\na,malloc,8,8\na,free,,0\n", BYTES, "--column id="),
    ("op,id,sf,slot\nrequest,p,8,5\n", SF, "--column index=slot"),
    ("type,cidr\nlan,10.2.0.0/26\n", NET, "--column op="),
    (
        TIMED + "2,request,q,8,5\n2,release,p,,\n1,request,p,8,5\n",
        f"{SF} --order time",
        "--order reverse",
    ),
    (PROSE, BYTES, "--pattern"),
    ("malloc(9) = 0x7f000\nfree(0x7f000)\nmalloc(300) = 0x7f000\n", AT, "--pattern"),
    ("9:00:01 UE 4 acquired C(8,5)\n9:00:02 UE 4 released C(8,5)\n", SF, "--pattern"),
    ("Jan  5 09:00:01 box ipam: allocated 10.2.0.0/26 to node-1\n", NET, "--pattern"),
    ("10.2.0.0/26\n10.2.0.64/26\n", NET, "--pattern"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("text", "options", "right"), FORMS + MEANINGS + READINGS)
def test_the_right_result_plain_and_gzipped(text, options, right):
    found = result(text, options)
    assert re.match(right, found), found
    assert result(gzip.compress(text.replace("\n", "\r\n").encode()), options) == found


@pytest.mark.parametrize(("text", "options", "named"), HINTS)
def test_a_hint_names_options_under_which_the_log_holds(text, options, named):
    found = result(text, options)
    said = found if found.startswith("error") else judged(text, options).failures()[0].detail
    hint = re.search(r"(?:add|use) (--(?:(?!\. If)[^;])*); then it holds", said)
    assert hint and hint[1].startswith(named), said
    assert result(text, f"{options} {hint[1]}") == "holds"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cell," + CODES + "1,request,p,8,5\n2,request,q,8,4\n1,request,r,8,5\n", SF),
        ("op,id,size,offset,free\nalloc,p,64,0,448\nfree,p,,,448\n", BYTES),
        ("Prefix,Tenant\n10.2.0.0/26,a\n10.2.0.32/28,b\n", NET),
    ],
)
def test_no_option_is_named_that_would_not_help(text, options):
    assert "--" not in judged(text, options).failures()[0].detail


def test_a_suggested_pattern_finds_the_clash_too():
    text = PROSE.replace("freed 60 bytes for task 1", "allocated 8 bytes for task 3")
    hint = re.search(r"add (--pattern .*); then it violates legal at line 3", result(text, BYTES))
    assert result(text, f"{BYTES} {hint[1]}") == "legal at 3"


@pytest.mark.parametrize(
    ("text", "options", "untested"),
    [
        (SIZES + "alloc,p,64,0\n", BYTES, {"counts-free"}),
        ("op,id,size,offset,free\nalloc,p,64,0,448\nreset,,,,\nalloc,p,8,0,\n", BYTES, set()),
        (POINTERS + "malloc,64,0\n", BYTES, {"counts-free", "stays"}),
        ("size,offset\n64,0\n", BYTES, {"counts-free", "stays", "finds-free-node"}),
    ],
)
def test_what_no_row_could_test_is_not_said_to_hold(text, options, untested):
    report = judged(text, options)
    assert report.verdict == "holds"
    names = {"counts-free", "stays", "finds-free-node"}
    assert names - {check.property for check in report.checks} == untested
    for name in untested:
        assert judged(text, f"{options} --property {name}").verdict == "inconclusive"


def test_a_second_release_is_named_however_long_after_the_first(monkeypatch):
    monkeypatch.setattr("ovsf_checks.validate.log.REMEMBERED_REFUSALS", 10)
    text = CODES + "".join(f"request,{n},8,5\nrelease,{n},,\n" for n in range(50))
    assert result(text + "release,stranger,,\n", f"{SF} --partial") == "holds"
    assert "released on line 9" in result(text + "release,3,,\n", f"{SF} --partial")


def test_gzip_that_expands_without_end_or_is_cut_off_is_refused(monkeypatch):
    monkeypatch.setattr(contents, "HARMLESS_BYTES", 1 << 20)
    packed = gzip.compress((CODES + "request,p,8,5\n").encode())
    assert "expands to more than" in result(packed + gzip.compress(b"\n" * (1 << 20)) * 1000, SF)
    assert "damaged or cut off" in result(packed[:-9], SF)
    assert "compressed twice" in result(gzip.compress(packed), SF)


def test_a_pattern_that_backtracks_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(patterns, "MAX_MATCHING_SECONDS", 0.05)
    found = result("x\n" + "a" * 60 + "!\n", f"{SF} --pattern '(?P<id>(a+)+)$'")
    assert re.match("error: .*line 2: a --pattern backtracks", found)


@pytest.mark.slow
def test_standard_input_is_read_in_both_ways_too():
    command = f"validate {SF} --log -"
    assert "--order time, it violates" in ovsf(command, input=timed(1, 3, 2), status=2).stderr
    ovsf(f"{command} --order time", input=timed(1, 3, 2), status=1)


def test_the_command_of_a_counterexample_has_the_options_of_the_reader():
    (check,) = judged(
        PROSE.replace("02,300", "04,300"), f"{BYTES} {SENTENCE} --order time"
    ).failures()
    assert shlex.split(f"{SENTENCE} --order time")[1] in check.counterexample.command
    ovsf("validate", *map(Path, check.counterexample.command[2:]), status=1)


def test_traces_have_the_new_forms_too():
    assert ovsf_json("replay --height 3", saved("ue,start,end,sf\nq,2,3,1\np,1,2,1\n"))[
        "costs"
    ] == [1, 0, 1, 0]
    rows = [{"op": "reset", "height": 3}, {"op": "restart"}]
    rows += [{"op": "request", "id": id, "level": 0, "batch": 1} for id in "pq"]
    text = "".join(json.dumps(row) + "\n" for row in rows)
    assert ovsf_json("replay", saved(text))["costs"] == [1, 1]
    batch = saved(json.dumps({"op": "together", "ops": rows[2:]}) + "\n")
    assert ovsf_json("replay --height 3", batch)["costs"] == [1, 1]
    assert "no claims" in ovsf("replay --height 3", saved(CODES + "claim,p,8,5\n"), status=2).stderr
