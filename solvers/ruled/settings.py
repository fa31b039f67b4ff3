"""The tuning of the search under side constraints. No bound rests on these figures."""

from dataclasses import dataclass

from ..medians.settings import MedianSettings


@dataclass(frozen=True)
class RuledSettings(MedianSettings):
    """The relaxation and the tree work as those for a count do, and share their settings. These are the rest."""

    # Annealing one set: `sets`.
    #: A quick run makes so many moves for each site of its pool.
    quick_moves: int = 40
    #: A run cools from the first temperature to the second, as shares of what an open site is worth.
    set_temperatures: tuple[float, float] = (0.08, 0.002)
    #: Beside each turn of branching, annealing gets this share of its work.
    set_annealing_share: float = 0.3
    #: In annealing, a customer's list reaches so many of the open sites.
    annealing_horizon: int = 6

    # Closing the gap: `closing`.
    #: Whether branch and bound is used, and whether HiGHS is.
    use_tree: bool = True
    use_model: bool = True
    #: The first turn of branching has this work, and each later one twice as much as the last.
    first_turn: float = 3e7
    #: Up to so many pairs, the lists of the tree are not cut short at the `horizon`.
    uncut_pairs: float = 2e6
    #: The search for any set that gives everyone a route is a set cover, and gives up after so many nodes of HiGHS.
    reach_nodes: int = 500
    #: It also gives up after adding rows so many times.
    reach_rounds: int = 200

    # Several stages: `curve`.
    #: Up to so many stages differ too much to lend each other their multipliers.
    few_stages: int = 8
    #: Of more, one in so many is solved first. A stage that is fewer steps than this away starts from its saddle point.
    lending: int = 4

    # Nested plans: `plans`.
    #: Every stage is first bounded to this gap, which is good enough to steer the search for a plan.
    rough_gap: float = 0.002
    #: A stage that this leaves with a wider gap than this gets more work at once.
    wide_gap: float = 0.005
    #: The stages that set the plan's ratio then get so many times the usual work.
    tightening_effort: float = 4.0
    #: So many of them go first.
    tightened_first: int = 4
    #: The annealing of a plan takes this much work.
    plan_work: float = 1.2e10
    #: A small problem gets no more moves than this for each site and stage.
    moves_per_choice: int = 1500
    #: For each turn of its tournament: the runs, and their first temperature as a share of the worst ratio's excess
    #: over 1. Every turn gets the same share of the work.
    turns: tuple[tuple[int, float], ...] = ((6, 0.04), (2, 0.02), (2, 0.008))
    #: The tournament ends early once so many runs of a turn reach the same best chain.
    agreeing_runs: int = 5
    #: Every run cools to this temperature.
    coldest: float = 0.0007
    #: A ratio that is this share of that excess below the worst, over the root of the number of stages, counts 1/e
    #: times as much in the energy.
    softness: float = 0.3
    #: Annealing takes each stage's gap as this share of the widest, at least. Otherwise one loose bound, which sets the
    #: proven ratio, would let the other stages fall as far behind their best sets.
    least_gap_share: float = 0.55
    #: The pool has so many sites for each that the plan opens, beside those of the stages' own solutions.
    pool_per_site: int = 12
    #: With more pairs than this in the pool, neighbouring customers are annealed as one.
    most_annealed_pairs: float = 8e6
    #: Up to so many pairs in all stages together, every plan gets a brief search in HiGHS for a better one.
    brief_chain_pairs: int = 2_000

    # Capacities: `capacities.root`.
    #: Beside a plan, the greedy order has this work to find which site truly saves most; and this if it is asked for.
    greedy_work: float = 5e8
    asked_greedy_work: float = 1e11
    #: The knapsacks are smoothed over this share of the mean trip at first. It falls by a factor a round, to the last.
    first_softness: float = 0.3
    softness_decay: float = 0.6
    last_softness: float = 1e-6
    #: An opening moves by this much for a gain of what a site is worth.
    opening_rate: float = 25.0
    #: A round leaves out the offers that lie more than so many mean trips above what their customers pay.
    offer_leeway: float = 1.5
    #: A round takes so many steps of L-BFGS.
    smooth_steps: int = 40
    #: From this round on, the LP counts as solved once two rounds have gained less than this share of the gap.
    fewest_smooth_rounds: int = 4
    smooth_progress: float = 0.05
    #: A search that goes on from earlier multipliers starts as if so many rounds were behind it.
    warm_rounds: int = 4
    #: A long run of annealing cools from the first temperature to the second, as shares of what a site is worth.
    flow_temperatures: tuple[float, float] = (0.03, 0.001)
    #: A quick one makes so many moves for each site of its pool, within this work and that of so many passes.
    quick_flow_moves: int = 10
    quick_flow_work: float = 1e7
    quick_flow_passes: int = 4
    #: Before HiGHS gets a model, a run has had this work for each square of its pairs.
    work_per_square: float = 5.0
    #: No run has more work than this. With no time limit, a gap that is too wide for HiGHS stays after such a run.
    most_flow_work: float = 4e9
    #: The usual work for one stage is this much, that of so many passes, and some for each customer.
    usual_flow_work: float = 2e8
    usual_flow_passes: int = 100
