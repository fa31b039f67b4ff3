"""Whether the longest trip can be kept within some radii is a set cover: these are its sets and its limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask
from ..ruled.rows import Rows
from ..runtime.jit import kernel


class Quota(NamedTuple):
    """One stage opens so many sites, which obey these rows."""

    size: int
    rules: Rows

    @classmethod
    def free(cls, size: int, n: int) -> Quota:
        return cls(size, Rows.of([], n))


def has_rules(quotas: Sequence[Quota]) -> bool:
    return any(len(quota.rules.limit) for quota in quotas)


def obeys(order: Indices, quotas: Sequence[Quota]) -> bool:
    return all(quota.rules.allow(order[: quota.size]) for quota in quotas if len(quota.rules.limit))


class Covers(NamedTuple):
    """An *element* is a customer at a stage. One of its sites has to be open by then.

    Element e has the sites site[start[e]:start[e + 1]], and site f the elements element[first[f]:first[f + 1]].
    """

    stage: Indices
    start: Indices
    site: Indices
    first: Indices
    element: Indices

    @classmethod
    def of(cls, stage: Indices, lists: Sequence[Indices], n: int) -> Covers:
        start = np.zeros(len(lists) + 1, np.int64)
        np.cumsum(list(map(len, lists)), out=start[1:])
        return cls._transposed(stage, start, np.concatenate([np.empty(0, np.int32), *lists]), n)

    @classmethod
    def _transposed(cls, stage: Indices, start: Indices, site: Indices, n: int) -> Covers:
        first, element = np.zeros(n + 2, np.int64), np.empty(len(site), np.int32)
        _transpose(start, site, first, element)
        return cls(stage, start, site, first[:-1], element)

    @property
    def n(self) -> int:
        return len(self.first) - 1

    def among(self, kept: Mask) -> Covers:
        """With only these sites, renumbered."""
        is_kept = kept[self.site]
        start = np.append(0, np.cumsum(is_kept))[self.start]
        site = (np.cumsum(kept, dtype=np.int32) - 1)[self.site[is_kept]]
        return self._transposed(self.stage, start, site, int(kept.sum()))

    def undominated(self) -> tuple[Mask, int]:
        """The sites that cover something which no one other does, or the first of equals; and the work."""
        kept = np.zeros(self.n, bool)
        bits = np.zeros((self.n + 1, 1 + len(self.stage) // 64), np.uint64)
        return kept, _mark_maximal(self, np.argsort(-np.diff(self.first), kind="stable"), bits, kept)


@kernel
def _transpose(start: Indices, site: Indices, first: Indices, element: Indices) -> None:
    """A counting sort, as in `lists.by_site`."""
    for f in site:
        first[f + 2] += 1
    for f in range(2, len(first)):
        first[f] += first[f - 1]
    for e in range(len(start) - 1):
        for j in range(start[e], start[e + 1]):
            element[first[site[j] + 1]] = e
            first[site[j] + 1] += 1


@kernel
def _mark_maximal(covers: Covers, largest_first: Indices, bits: Indices, kept: Mask) -> int:
    """The rows of `bits` hold the elements of the sites that are kept so far, and the next those of the one in hand."""
    count = work = 0
    for f in largest_first:
        if covers.first[f] == covers.first[f + 1]:
            break
        for j in range(covers.first[f], covers.first[f + 1]):
            bits[count, covers.element[j] >> 6] |= np.uint64(1) << np.uint64(covers.element[j] & 63)
        low = covers.element[covers.first[f]] >> 6
        is_within = False
        for other in range(count - 1, -1, -1):
            word = low
            while word < bits.shape[1] and not bits[count, word] & ~bits[other, word]:
                word += 1
            work += 2
            if word == bits.shape[1]:
                is_within = True
                break
        for word in range(bits.shape[1] if is_within else 0):
            bits[count, word] = 0
        kept[f] = not is_within
        count += not is_within
    return work
