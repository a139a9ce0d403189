"""The competitive claims: the ratio of Theorem 1 and the lower bound of Theorem 3."""
