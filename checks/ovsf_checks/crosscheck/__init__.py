"""Holds one form of a thing to another, by running both on the same inputs. Nothing is proved here.

    answers          a certificate's operations against the library's public answers
    predicates       a certificate's claims against the properties' predicates
    forms            the specs' own statements and formulas against their predicates
    tree_and_shape, calls
                     the library's shape against the literal tree
    hunt             a quick search for a violation, for when a proof stays open

`evaluation` runs a certificate, `samples` has the states and steps, sound and broken, and
`comparisons` turns what is seen on them into a row.
"""
