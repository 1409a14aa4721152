"""Fleets too large for one process, on Spark's keyed state. Needs the `spark` extra."""

from streamdecomp.spark._query import decompose_by_key

__all__ = ["decompose_by_key"]
