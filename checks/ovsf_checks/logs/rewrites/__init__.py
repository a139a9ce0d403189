"""Rewrites records until each is one whole operation, with an id, in the order that counts.

Each rewrite takes entries and gives entries, and is left out where the schema shows no need for it:

    ordering    watches the times, or sorts by them (`disk_sort`)
    tenures     a snapshot's row becomes a request; an interval's, a request and a release
    pairing     a request and its answer, on separate rows, become one
    addresses   where there is no id, the block becomes the id
"""
