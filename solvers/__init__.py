"""Numerical engines: arrays in, numbers out. No labels, no files, no printing. Not part of the public interface."""
