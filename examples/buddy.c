/* A buddy allocator that speaks the line protocol. It never moves a block.
 *
 *   cc -O2 -o buddy examples/buddy.c
 *   ovsf validate --height 5 --profile static -- ./buddy
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_HEIGHT = 16 };
static int height, live;
static int room[2 << MAX_HEIGHT]; /* a heap of nodes: 1 + the highest free level under each */
static struct { long id; int node, level; } held[1 << MAX_HEIGHT];

static void set_room(int node, int level, int value) {
    for (room[node] = value; node /= 2; level++) {
        int left = room[2 * node], right = room[2 * node + 1];
        room[node] = left > level && right > level ? level + 2 : left > right ? left : right;
    }
}

static long field(const char *line, const char *name) {
    return atol(strchr(strstr(line, name), ':') + 1);
}

int main(void) {
    for (char line[256]; fgets(line, sizeof line, stdin); fflush(stdout)) {
        if (strstr(line, "\"reset\"")) {
            height = field(line, "\"height\""), live = 0;
            if (height > MAX_HEIGHT) return fprintf(stderr, "the tree is too tall\n"), 1;
            for (int node = 1; node < 2 << height; node++)
                room[node] = node == 1 ? height + 1 : room[node / 2] - 1;
            puts("{\"ok\": true}");
        } else if (strstr(line, "\"release\"")) {
            int at = 0;
            for (long id = field(line, "\"id\""); held[at].id != id;) at++;
            set_room(held[at].node, held[at].level, held[at].level + 1);
            held[at] = held[--live];
            puts("{\"ok\": true}");
        } else if (room[1] > field(line, "\"level\"")) {
            int level = field(line, "\"level\""), node = 1;
            for (int at = height; at > level; at--) node = 2 * node + (room[2 * node] <= level);
            set_room(node, level, 0);
            held[live].id = field(line, "\"id\""), held[live].node = node, held[live].level = level;
            printf("{\"ok\": true, \"placed\": [{\"id\": %ld, \"level\": %d, \"index\": %d}]}\n",
                   held[live++].id, level, node - (1 << (height - level)));
        } else {
            puts("{\"ok\": false}");
        }
    }
}
