"""Linear and mixed-integer models: the only package that knows HiGHS."""
