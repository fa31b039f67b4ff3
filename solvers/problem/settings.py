"""How a problem's pairs are read. No bound rests on these figures: they trade time against memory."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IndexSettings:
    """Which index a problem gets, and how finely a spatial scan splits its work."""

    #: Up to so many pairs are sorted once, instead of being scanned for each question, in a search for one k.
    sorted_for_one_k: int = 2**20
    #: The same for points, where many k share the lists. At 12 bytes a pair, that is 200 MB.
    sorted_for_every_k: int = 2**24
    #: The same for a table or routes. Those are in memory already, and a scan can skip no part of them.
    sorted_from_a_table: int = 2**28
    #: On roads, the pairs up to their fallbacks are listed if they are at most this share of all. Else a table is kept.
    sparse_share: float = 0.4
    #: Where neither fits, customers are grouped so as to leave at most so many pairs. Sorting them takes about 4 GB.
    grouped_pairs: int = 130_000_000
    #: So many sample sites show how the members of a group differ.
    landmarks: int = 48
    #: With more sites than this for each open one, a spatial scan is faster than a walk along sorted lists.
    long_walk: int = 250
    #: The nearest of up to so many sites is found by a plain scan, which saves building a k-d tree.
    worth_a_tree: int = 200
    #: A run of customers is not split further once it has no more pairs than this to look at.
    few_pairs: int = 2**15
    #: Nor is a run split whose customers reach this many times its width, since its parts would need the same sites.
    narrow_run: float = 6.0
    #: A run of sites of fairly high gain is split while its bound is this many times the gain of its middle site.
    loose_bound: float = 1.1
