"""`ovsf verify`: the claims, and the runs that decide them."""
