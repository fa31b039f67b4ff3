"""The tuning of the search for the least longest trip. No bound rests on these figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CenterSettings:
    #: Whether the local searches run, and whether the weights of the LP give bounds. HiGHS alone is exact too.
    heuristics: bool = True
    use_weights: bool = True
    #: Up to so many pairs are held as a table. Beyond, so many distances are kept of the rows, and of the columns.
    table_pairs: int = 2**22
    kept_pairs: int = 100_000_000

    # One search: `search`.
    #: Its first turn has this much work, and each later one so many times the last.
    first_turn: float = 4e6
    growth: float = 2.5
    #: A move of the local search tries so many of the sites that reach an uncovered customer.
    tries: int = 48
    #: HiGHS gets a model only in a turn with this much work for each entry, times the root of its rows.
    work_per_entry: float = 100.0
    #: Bisection on the weights' radius ends once the interval is this share of the cost.
    weights_tolerance: float = 1e-3

    # Curves and orders: `sets`, `orders`.
    #: The usual work for one k, and that for each pair of a customer or site and an open site.
    usual_work: float = 6e8
    usual_work_per_pair: float = 300.0
    #: The search for an order makes so many runs, each with so many times the usual work.
    runs: int = 2
    order_effort: float = 8.0
    #: The bound on every order gets so many times the usual work.
    bound_effort: float = 8.0
    #: With no time limit, so does the search for the fewest sites that cover everyone.
    fewest_effort: float = 40.0

    # Ties: `ties`.
    #: Up to so many pairs, the k-median's engine finds the shortest mean among the best sets.
    exact_ties: int = 5_000
    #: Else each site in turn is exchanged, judged on a sample of so many customers and with so many candidates.
    tie_customers: int = 600
    tie_sites: int = 400
    tie_passes: int = 4
    #: An alternative or an exchange is ranked on a sample of up to so many customers, within this work.
    ranking_customers: int = 300
    ranking_work: float = 2e7
