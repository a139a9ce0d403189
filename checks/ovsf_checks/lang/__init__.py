"""The subset of Python, and its two translations: to SMT and to LLVM."""
