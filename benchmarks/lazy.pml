/* LAZY on shapes, for SPIN: the peer in benchmarks/explorer.py. Build with -DH=<height>.
 *
 * The state is the shape alone, and each granted request or release (one per level) is one
 * d_step. It asserts the procedures' preconditions and the bandwidth rule, and tracks no cost,
 * so it does less per step than `ovsf explore`.
 */
#define ON(mask, l)  ((mask) >> (l) & 1)
#define BITS(lo, hi) ((1 << (hi)) - (1 << (lo)))
#define TANK(l)      ((l) < H && ON(spare, l) && count[l] > 0)
#define BOTTOM(l)    ((l) - drop[l])

short count[H + 1];     /* assigned nodes */
byte drop[H + 1];      /* how far the tail's request is below its node */
short spare = 1 << H;   /* locally rich levels; at the root, the tree is empty */
short room = 1 << H;    /* free leaves */
short has;              /* levels with requests */
hidden int l, tank, b, h, k, i, up, low, got, hole;

inline walk(from) {
    i = from;
    do
    :: i <= H && !ON(spare, i) && (i == from || count[i] == 0) -> i++
    :: else -> break
    od
}

inline gap(from) {
    i = from + 1;
    do
    :: ON(spare, i) && count[i] == 0 -> i++
    :: else -> break
    od
}

inline tank_from(from, top) {
    top = from;
    do
    :: top <= H && !TANK(top) -> top++
    :: else -> break
    od
}

/* AppendRich or AppendPoor. `got` is the level of the displaced request, or -1. */
inline append(at, wanted) {
    walk(at);
    assert(i <= H && drop[at] == 0);
    drop[at] = at - wanted;
    count[at]++;
    spare = spare | BITS(at, i);
    if
    :: i == at || count[i] == 0 -> spare = spare & ~(1 << i); got = -1
    :: else -> count[i]--; got = i
    fi
}

inline end_fell(at) {
    if
    :: ON(spare, at) ->
        gap(at);
        spare = spare & ~BITS(at, i);
        if
        :: count[i] > 0 -> hole = i
        :: else -> spare = spare | 1 << i
        fi
    :: else -> spare = spare | 1 << at
    fi
}

/* Sets k to the top of a tank from `base` that ends under `at`, and appends there. */
inline append_under(at, base) {
    k = at - 1;
    do
    :: k > base && count[k] == 0 -> k--
    :: else -> break
    od;
    append(k, base);
    assert(got == at)
}

inline merge_up(lower) {
    tank_from(lower + 1, up);
    gap(lower);
    if
    :: up <= H && BOTTOM(up) <= i ->
        i = BOTTOM(up);
        drop[up] = up - BOTTOM(lower);
        drop[lower] = 0;
        count[lower]--;
        count[i]++;
        spare = spare & ~BITS(lower, i)
    :: else
    fi
}

inline merge_around(at) {
    low = at - 1;
    do
    :: low >= 0 && !TANK(low) -> low--
    :: else -> break
    od;
    if
    :: low >= 0 -> merge_up(low)
    :: else
    fi;
    if
    :: TANK(at) -> merge_up(at)
    :: else
    fi
}

inline request() {
    room = room - (1 << l);
    has = has | 1 << l;
    tank_from(l, tank);
    b = (tank <= H -> BOTTOM(tank) : H + 1);
    walk(l);
    assert(i <= H);
    if
    :: b > l && (i == l || count[i] == 0) -> append(l, l); merge_around(l)
    :: b == l && tank == l -> append(l, l)
    :: b < l && tank == l -> drop[tank] = 0; append_under(l, b); append(l, l)
    :: b <= l && tank > l ->
        append(l, l);
        drop[tank] = tank - got;
        if
        :: b < l -> append_under(l, b)
        :: else
        fi;
        append(l, l)
    :: else ->
        h = l + 1;
        do
        :: walk(h);
           assert(i <= H);
           if
           :: h == b || i == h || count[i] == 0 -> break
           :: else -> h++
           fi
        od;
        if
        :: h < b -> append(h, l); merge_around(h)
        :: else ->
            if
            :: h < tank -> append(h, h); drop[tank] = tank - got
            :: else
            fi;
            append_under(h, l);
            append(h, h);
            merge_around(k)
        fi
    fi
}

inline release() {
    room = room + (1 << l);
    tank_from(l, tank);
    b = (tank <= H -> BOTTOM(tank) : H + 1);
    if
    :: count[l] - (drop[l] > 0) + (b == l && tank > l) == 1 -> has = has & ~(1 << l)
    :: else
    fi;
    if
    :: b > l -> count[l]--; spare = spare | 1 << l; merge_around(l)
    :: else ->
        hole = -1;
        count[tank]--;
        drop[tank] = 0;
        end_fell(tank);
        if
        :: b < l -> append_under(l, b)
        :: else
        fi;
        if
        :: hole >= 0 -> assert(!ON(spare, hole)); spare = spare | 1 << hole; merge_up(hole)
        :: else
        fi
    fi
}

#define LEVEL(n) \
    :: d_step { n <= H && room >= 1 << n -> l = n; request(); skip } \
    :: d_step { ON(has, n) -> l = n; release(); skip }

active proctype tree() {
    do
    LEVEL(0) LEVEL(1) LEVEL(2) LEVEL(3) LEVEL(4) LEVEL(5) LEVEL(6) LEVEL(7) LEVEL(8)
    od
}
