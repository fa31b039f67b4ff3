"""Proofs that can be checked without the engines: the checker, the file, and `verify`, which joins the two."""
