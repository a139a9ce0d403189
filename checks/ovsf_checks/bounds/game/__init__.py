"""The game between an adversary and every online algorithm at once, for `ovsf game`.

The rules are in `ovsf_specs.game`. The adversary requests and releases; the algorithm must serve
all that fits, within a bound on the cost of a request and one on that of a release. It wins if it
can do so for ever. Layouts that differ only by swapping subtrees form one *class* (`symmetry`).

`decision` is the way in. It has `solve` find the winner, which works on whole sets of classes at a
time (`classes`). That code is built for speed and is not trusted: the winner's strategy is played
out again by `check_algorithm` or `check_adversary`. `plays` turns a play into a trace.
"""
