"""The compiled arithmetic: plain loops over arrays that the callers own."""
