"""The results of Chrobak, Kenyon, Noga and Young, *Incremental Medians via Online Bidding*, to run and to check.

Algorithmica 50(4), 455–478, 2008. The manual's page on the paper maps each theorem to its function and its test.
"""

from importlib import import_module

__all__ = [
    "best_bidders",
    "bidding",
    "certificates",
    "cost_competitive",
    "fractional_chains",
    "gadgets",
    "kl",
    "metric",
    "offline",
    "size_competitive",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f".{name}", __name__)
