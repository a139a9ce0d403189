"""Writes the systems that speak of a shape: an algorithm's, the paper's lemmas, and the layout's.

    view            a shape in the certificate's terms, so that the specs' statements run on it
    draft           a system while its invariant and lemmas are put together
    layout, walks, sums, digits
                    the lemmas that lead up to others; `auxiliaries` picks those that are needed
    unknown_shape   the primitives on which the algorithm's own text runs
    step            one operation as a leaf's values, and the claims about steps
    induction       follows every path, has the goals closed, and explains those that stay open
    trees           turns an open goal into a real tree and an operation
    coverage        leads the comparison with the library to every leaf
    by_operations, by_levels, any_start
                    the three kinds of proof, each as rows of a report

None of this can make a claim true. It can describe the wrong program or the wrong claim, which is
why `ovsf_checks.crosscheck` runs the result beside the library and the predicates.
"""
