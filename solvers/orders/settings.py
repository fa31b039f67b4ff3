"""How orders are searched for and bounded. No bound rests on these figures: they only decide how soon it comes."""

from dataclasses import dataclass

from ..chains.settings import ChainSettings


@dataclass(frozen=True)
class OrderSettings:
    """The settings of the heuristics and of the three provers. Work is counted as in `Allowance`."""

    #: Up to so many pairs, each k gets a short try at an exact solution, and the search over prefixes is used.
    small_pairs: int = 10**6
    #: Every k is first bounded to this gap, which is good enough to steer the search for an order.
    rough_gap: float = 0.005
    #: In a ratio above the first, a gap below the second hardly shows. A larger problem gives it less work.
    coarse_ratio: float = 1.01
    fine_gap: float = 1e-4
    fine_effort: float = 0.1

    #: The first annealing takes this much work, and later ones a share of it. With 0, no order is annealed.
    annealing_work: float = 1e9
    #: A small problem gets no more moves than this for each site and place.
    moves_per_choice: int = 200
    #: The runs in each turn of the tournament. Every turn gets the same share of the moves.
    runs_per_turn: tuple[int, ...] = (8, 4, 2)
    #: So many starting orders are made to pass through the best known set for some k.
    pivots: int = 14
    #: A run cools geometrically from the first temperature to the last, as shares of the worst ratio's excess over 1.
    temperatures: tuple[float, float] = (0.03, 0.001)
    #: It does so through so many temperatures.
    cooling_steps: int = 20
    #: A ratio that is this share of that excess below the worst counts 1/e times as much in the energy.
    softness: float = 0.04
    #: Each site has so many neighbours, which moves try as its replacements.
    neighbours: int = 64
    #: The bounds are tightened at most so many times, and the order is annealed again if that finds better sets.
    revisions: int = 2
    #: They count as better if they raise the ratio's excess over 1 by this share.
    worth_revising: float = 0.005
    #: Such an annealing gets this share of the work.
    revision_share: float = 0.25
    #: So much goes to lowering the mean ratio, and to each order that the tree suggests.
    short_share: float = 0.1

    #: A dense sketch has at most so many sites, unless more are in the known sets and orders.
    sketch_sites: int = 4096
    #: It has about so many groups of customers.
    sketch_groups: int = 2048
    #: It has so many for each place in the order instead, if that is more.
    groups_per_place: int = 10
    #: A sketch of covers has at most so many pairs, beside those of the known sets and orders.
    sketch_pairs: int = 20_000_000

    #: Each of the two bounds that every plan reports may take this much work. With 0, that bound is just 1.
    bound_work: float = 3e8
    #: The Lagrangian one looks at so many k.
    bound_levels: int = 6
    #: Beyond so many customers, its work grows with the square root of their number.
    many_customers: int = 3000
    #: It leaves out a small k unless its work would pay for so many passes over the pairs in reach there.
    fewest_passes: int = 12
    #: It takes at most so many rounds of PDHG, and so does the root of the tree.
    root_rounds: int = 16

    #: Whether the bottleneck search over prefixes is used.
    use_prefixes: bool = True
    #: Whether branch and bound is used.
    use_tree: bool = True
    #: Whether the integer model is used.
    use_model: bool = True
    #: In a proof, the search over prefixes may take this much work before the tree starts.
    prefix_work: float = 6e9
    #: Where only some k count, the others prune no prefix, and the search gets this share of that work.
    phases_share: float = 1 / 30
    #: The tree may take this much work before the integer model is tried.
    tree_work: float = 1e10
    #: After that, the first tree aims this share of the way from the bound to the best order's ratio.
    first_aim: float = 0.15
    #: While the tree has open nodes, the model is tried only if it has no more pairs than this.
    model_pairs: int = 60_000

    #: The root of the tree looks at so many k, since missing one that binds makes the tree many times as large.
    #: Other nodes keep only those that bind.
    tree_levels: int = 50
    #: A node takes at most so many rounds of PDHG before it is split.
    node_rounds: int = 6
    #: Each of those rounds takes so many steps.
    node_steps: int = 30
    #: A node gets another round only if so many rounds like its last would close it.
    patience: float = 3
    #: Openings that are this near to 0 or 1 are not branched on.
    integrality: float = 0.02
    #: Whether fractional chains are rounded and annealed into orders as the tree goes. Whole ones are always taken.
    round_chains: bool = True
    #: Waiting nodes keep their own state of PDHG up to so many bytes in all. Further ones start from the root's.
    warm_bytes: float = 3e8

    #: The settings of PDHG, on which the Lagrangian bound and the tree rest.
    chain: ChainSettings = ChainSettings()

    def root_steps(self, turn: int) -> int:
        """The steps in a round at the root, from round 0. The first are short, since fixing then gains most."""
        return self.chain.first_steps + turn * turn // 2
