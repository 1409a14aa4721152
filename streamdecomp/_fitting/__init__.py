"""Eckner's iteration, as `decompose` and a stream's refits share it."""
