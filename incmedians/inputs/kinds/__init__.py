"""A reader for each kind of input: points, a matrix, pairs, a graph, and the benchmark formats."""
