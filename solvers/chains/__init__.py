"""The linear programs: fractional medians, chains of them (Section 6), and bidding (Lemma 1).

A *chain* has fractional openings y for each k, which add up to k and only grow with k. An opening order is a chain
whose openings are whole. A *level* is one of the k that a method looks at.

Ratios enter the LPs *linearised*, as cost / unit + offset, where the problem's yardstick gives the unit and the offset
for the reference cost. For distances that is just cost / reference.

    least_ratio   the chain of least ratio: PDHG narrows the gap, and an LP closes it
    best_chain    the best chain and bound so far, which those two share
    relaxed       the LP relaxation for one k, in the same two steps
    pdhg          PDHG for several levels at once, with `levels` and `pdhg_steps`
    bound         the Lagrangian bound on every chain
    domination    the chain's LP, on a few k and sites
    benders       the Benders cuts of both LPs
    textbook      both LPs written out in full, as a cross-check
    bidding_lp    the bidding LP for large n, by row generation
"""
