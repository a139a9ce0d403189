"""Fills in a printed adapter, in each language, with a first fit of 16 leaves that prints.

`owner` has the id that holds each leaf. In the text of a call, NEEDS stands for the leaves that its
amount needs, START for the first leaf of the block that it names, and BLOCK for the block `at` a
leaf. LOCK takes a lock until the call ends, and DAWDLE lets other threads run.
"""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from ovsf_checks.validate.adapters import adapter_text
from ovsf_checks.validate.hosting.targets import Command
from ovsf_checks.validate.standard import chosen_pool
from support import need

POOLS = {
    "tree": (chosen_pool(4), "1 << level", "index << level", "level, at >> level"),
    "sf": (chosen_pool(None, "sf:16"), "16 / sf", "index * 16 / sf", "sf, at * sf / 16"),
    "bytes": (chosen_pool(None, "bytes:16"), "size", "offset", "at, size"),
    "pages": (chosen_pool(None, "pages:16"), "1 << order", "page", "at, order"),
    "network": (chosen_pool(None, "10.0.0.0/28"), "1 << (32 - prefix)", None, None),
}
"""Each pool, with NEEDS, START and BLOCK. For a network, the last two depend on the language."""


class Filling(NamedTuple):
    edits: dict[str, str]
    calls: dict[str, str]
    network: tuple[str, str]
    lock: str
    dawdle: str
    file: str
    build: str = ""


_C_TAKE = """
static long long owner[16];
static long long rounded(long long needs) { long long n = 1; while (n < needs) n *= 2; return n; }
static int is_free(long long at, long long n) { while (n--) if (owner[at + n]) return 0; return 1; }
static void mark(long long id, long long at, long long n) { while (n--) owner[at + n] = id; }
"""
_C_CALLS = {
    "reset": 'mark(0, 0, 16); printf("reset\\n");',
    "request": """LOCK long long n = rounded(NEEDS); char text[32]; (void)text;
        for (long long at = 0; at < 16; at += n)
            if (is_free(at, n)) {
                DAWDLE mark(id, at, n); printf("placed");
                return place(id, BLOCK), 1;
            }
        return 0;""",
    "release": "LOCK for (int i = 0; i < 16; i++) if (owner[i] == (long long)id) owner[i] = 0;",
    "claim": """LOCK long long n = rounded(NEEDS), at = START; char text[32]; (void)text;
        return is_free(at, n) && (mark(id, at, n), place(id, BLOCK), 1);""",
}
_C_NETWORK = '(sprintf(text, "10.0.0.%d/%d", (int)at, (int)prefix), text)'
_C_LOCK = """
#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
void unlock(int *held) { pthread_mutex_unlock(&lock); }
"""

FILLINGS = {
    "c": Filling(
        {"#include <unistd.h>\n": f"#include <unistd.h>\n{_C_TAKE}{_C_LOCK}"},
        _C_CALLS
        | {
            "restart": """for (; count--; live++) {
                long long AMOUNT = live->AMOUNT; __typeof__(live->WHERE + 0) WHERE = live->WHERE;
                mark(live->id, START, rounded(NEEDS));
            }"""
        },
        ("atoi(cidr + 7)", _C_NETWORK),
        "int held __attribute__((cleanup(unlock))) = pthread_mutex_lock(&lock);",
        "usleep(100);",
        "adapter.c",
        "cc -std=c99 -Wall -Werror -pthread -o adapter",
    ),
    "cpp": Filling(
        {"using Number": f"#include <mutex>\nstd::mutex lock;{_C_TAKE}using Number"},
        _C_CALLS
        | {"restart": "for (auto &[id, AMOUNT, WHERE] : live) mark(id, START, rounded(NEEDS));"},
        ("std::stoi(cidr.substr(7))", _C_NETWORK),
        "std::lock_guard<std::mutex> held(lock);",
        "usleep(100);",
        "adapter.cpp",
        "g++ -std=c++17 -Wall -Werror -pthread -o adapter",
    ),
    "go": Filling(
        {
            '\t"os"\n': '\t"os"\n\t"fmt"\n\tlocks "sync"\n\t"time"\n',
            "type Adapter struct{}": """type Adapter struct { owner [16]uint64; lock locks.Mutex }
            var _ = time.Sleep
            func rounded(needs uint64) (n uint64) { for n = 1; n < needs; n *= 2 {}; return }
            func leaf(cidr string) (at uint64) { fmt.Sscanf(cidr, "10.0.0.%d", &at); return }
            func (a *Adapter) mark(id, at, n uint64) {
                for i := at; i < at+n; i++ { a.owner[i] = id }
            }
            func (a *Adapter) isFree(at, n uint64) bool {
                for _, id := range a.owner[at : at+n] { if id != 0 { return false } }
                return true
            }""",
        },
        {
            "reset": 'fmt.Println("reset"); return &Adapter{}',
            "request": """LOCK
            for at, n := uint64(0), rounded(NEEDS); at < 16; at += n {
                if a.isFree(at, n) {
                    DAWDLE
                    a.mark(id, at, n); fmt.Print("placed"); reply.Place(id, BLOCK); return true
                }
            }
            return false""",
            "release": """LOCK
            for i := range a.owner { if a.owner[i] == id { a.owner[i] = 0 } }""",
            "claim": """LOCK
            at, n := uint64(START), rounded(NEEDS)
            if !a.isFree(at, n) { return false }
            a.mark(id, at, n); reply.Place(id, BLOCK); return true""",
            "restart": """for _, m := range live {
                AMOUNT, WHERE := m.Amount_, m.Where_
                a.mark(m.ID, START, rounded(NEEDS))
            }""",
        },
        ("leaf(cidr)", 'fmt.Sprintf("10.0.0.%d/%d", at, prefix)'),
        "a.lock.Lock(); defer a.lock.Unlock()",
        "time.Sleep(time.Microsecond)",
        "adapter.go",
        "go build -o adapter",
    ),
    "python": Filling(
        {
            "def reset(": """lock = threading.Lock()
def rounded(needs): return 1 << (int(needs) - 1).bit_length()
def take(id, at, n, *block):
    if any(allocator[at : at + n]): return False
    allocator[at : at + n] = [id] * n
    os.write(1, b"placed")
    place(id, *(int(x) if isinstance(x, float) else x for x in block))
    return True
def reset("""
        },
        {
            "reset": "allocator = [0] * 16; print('reset')",
            "request": """n = rounded(NEEDS)
    LOCK return any(take(id, at, n, BLOCK) for at in range(0, 16, n))""",
            "release": "LOCK allocator[:] = [0 if owner == id else owner for owner in allocator]",
            "claim": """at = int(START)
    LOCK return take(id, at, rounded(NEEDS), BLOCK)""",
            "restart": """for id, (AMOUNT, WHERE) in live.items():
        at, n = int(START), rounded(NEEDS)
        allocator[at : at + n] = [id] * n""",
        },
        ('cidr[7:].split("/")[0]', 'f"10.0.0.{at}/{prefix}"'),
        "with lock:",
        "",
        "adapter.py",
    ),
    "javascript": Filling(
        {
            "let allocator;": """let allocator;
            const rounded = (needs) => 2 ** Math.ceil(Math.log2(needs));
            const isFree = (at, n) => !allocator.slice(at, at + n).some(Boolean);"""
        },
        {
            "reset": "allocator = Array(16).fill(0); console.log('reset');",
            "request": """for (let at = 0, n = rounded(NEEDS); at < 16; at += n) {
                if (!isFree(at, n)) continue;
                DAWDLE allocator.fill(id, at, at + n);
                fs.writeSync(1, "placed");
                await null;
                return place(id, BLOCK), true;
            }""",
            "release": "allocator = allocator.map((owner) => (owner === id ? 0 : owner));",
            "claim": """const at = START, n = rounded(NEEDS);
            return isFree(at, n) && (allocator.fill(id, at, at + n), place(id, BLOCK), true);""",
            "restart": """for (const { id, AMOUNT, WHERE } of live)
                allocator.fill(id, START, (START) + rounded(NEEDS));""",
        },
        ("parseInt(cidr.slice(7))", "`10.0.0.${at}/${prefix}`"),
        "",
        "await null;",
        "adapter.cjs",
    ),
    "rust": Filling(
        {
            "struct Adapter {}": """use std::sync::{Mutex, atomic::{AtomicU64, Ordering::Relaxed}};
            #[derive(Default)]
            struct Adapter { owner: [AtomicU64; 16], lock: Mutex<()> }
            impl Adapter {
                fn leaves(&self, at: u64, n: u64) -> impl Iterator<Item = &AtomicU64> {
                    self.owner[at as usize..(at + n) as usize].iter()
                }
                fn is_free(&self, at: u64, n: u64) -> bool {
                    self.leaves(at, n).all(|owner| owner.load(Relaxed) == 0)
                }
                fn mark(&self, id: u64, at: u64, n: u64) {
                    self.leaves(at, n).for_each(|owner| owner.store(id, Relaxed))
                }
            }"""
        },
        {
            "reset": 'println!("reset"); Adapter::default()',
            "request": """LOCK let n = u64::next_power_of_two(NEEDS);
            let Some(at) = (0..16).step_by(n as usize).find(|&at| self.is_free(at, n))
                else { return false };
            DAWDLE self.mark(id, at, n); print!("placed"); reply.place(id, BLOCK); true""",
            "release": """LOCK
            for o in &self.owner { if o.load(Relaxed) == id { o.store(0, Relaxed) } }""",
            "claim": """LOCK let (at, n): (u64, u64) = (START, u64::next_power_of_two(NEEDS));
            self.is_free(at, n) && { self.mark(id, at, n); reply.place(id, BLOCK); true }""",
            "restart": """for (id, AMOUNT, WHERE) in live {
                self.mark(id, START, u64::next_power_of_two(NEEDS))
            }""",
        },
        (
            "cidr[7..].split('/').next().unwrap().parse().unwrap()",
            'format!("10.0.0.{at}/{prefix}")',
        ),
        "let _held = self.lock.lock();",
        "std::thread::sleep(std::time::Duration::from_micros(50));",
        "adapter.rs",
        "rustc -o adapter",
    ),
}


def filled(language, kind, repertoire, is_locked=True):
    (pool, needs, start, block), filling = POOLS[kind], FILLINGS[language]
    words = {
        "NEEDS": needs,
        "START": start or filling.network[0],
        "BLOCK": block or filling.network[1],
        "AMOUNT": pool.size_key,
        "WHERE": pool.block_key,
        "Amount_": pool.size_key.capitalize(),
        "Where_": pool.block_key.capitalize(),
        "LOCK ?": f"{filling.lock} " if is_locked else "",
        "DAWDLE": "" if is_locked else filling.dawdle,
    }
    text = adapter_text(language, pool, repertoire)
    for stub, name in re.findall(r'(\S.*"TODO: (\w+).*)', text):
        call = filling.calls[name]
        for word, meaning in words.items():
            call = re.sub(rf"\b{word}", meaning, call)
        text = text.replace(stub, call)
    for old, new in filling.edits.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text


def built(language, text):
    filling = FILLINGS[language]
    Path(filling.file).write_text(text)
    if not filling.build:
        return Command([sys.executable if language == "python" else need("node"), filling.file])
    compiler, *options = filling.build.split()
    done = subprocess.run([need(compiler), *options, filling.file], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Command(["./adapter"])
