"""The search for a certificate. It knows nothing of OVSF, and nothing here is trusted.

    unknowns      numbers and truth values that plain Python can compute with, as terms
    definitions   fresh names for abbreviations and for "the nearest level such that"
    unfolding     runs a function on unknowns, and turns its paths into a decision tree
    instances     chooses the hints: which facts to state, and at which terms
    closing       hands each of the checker's goals to a solver, with ever more hints

A mistake in any of these leaves a goal open, as the checker derives the goals for itself.
"""
