"""Turns plain Python on integers into machine code, through LLVM. It knows nothing of OVSF."""
