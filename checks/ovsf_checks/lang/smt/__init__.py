"""Terms, forking, instantiation and solvers. Nothing here knows of OVSF."""
