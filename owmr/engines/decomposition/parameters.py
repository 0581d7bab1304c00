"""The tuning numbers of the decomposition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """How long a node's bound is worked on."""

    # The most rounds of dual ascent, subgradient steps, heuristics and fixing.
    rounds: int
    # The subgradient steps in a round.
    steps: int
    # Another round follows only if the last one raised the bound by this fraction of the gap that is left.
    least_gain: float


class Parameters:
    """None of these affects whether a bound is true, only how soon it is reached.

    Each comment gives the meaning and the trade-off. The values themselves were found by trial, on the papers' recipes
    and the planner's recipe with seeds below 10. Those for early set-ups were found on the orange-juice sales. A
    *cycle* is the economic order interval, in periods.
    """

    # Effort at a node

    # Every other node starts from its parent's multipliers, so the root gets more work.
    root_effort = Effort(rounds=6, steps=12, least_gain=0.3)
    node_effort = Effort(rounds=2, steps=6, least_gain=0.3)
    # For a family of instances (warm_start.py). The multipliers for each first order get this effort, with a target so
    # far above their bound, and all of them at most this part of the family's time. A member then goes straight from
    # dual ascent to the beam search, since further steps would gain less than they cost.
    family_effort = Effort(rounds=1, steps=12, least_gain=0.0)
    family_target_gap = 0.002
    family_time = 0.3
    warm_effort = Effort(rounds=1, steps=0, least_gain=0.0)
    # Two echelons have far more multipliers, and no beam search to close the gap, so their bound gets more work.
    two_echelon_root_effort = Effort(rounds=40, steps=25, least_gain=0.1)
    two_echelon_node_effort = Effort(rounds=4, steps=12, least_gain=0.2)
    # Dual ascent does not move the price of an order's limit. With such limits a round has so many times the steps.
    steps_factor_with_limits = 4
    # With limits and two echelons an early plan is poor, so a round's gain is compared with at most this gap. And the
    # root goes on, whatever it gains, until its step factor has fallen to the second number.
    most_gap_with_limits = 0.01
    settled_step_factor = 0.6
    # Below this relative gap, the root is fixed before its first subgradient steps, which makes those steps cheaper.
    early_fixing_gap = 0.01
    # If the first plan is found so many seconds after the time limit, even one pass for a bound would overrun it.
    late_seconds = 0.5

    # Subgradient steps

    # Polyak's step aims at the best plan's cost, but at most this fraction above the bound: an early plan may be poor.
    most_target_gap = 0.05
    # The factor of Polyak's step at the root. The theory of convergence asks for less than 2.
    first_step_factor = 1.4
    # A node starts with at least this factor, since branching has moved the best multipliers.
    least_step_factor = 0.5
    # The factor is multiplied by this over a round of steps. Two echelons have more rounds, so it falls more slowly.
    step_decay = 0.7
    two_echelon_step_decay = 0.85
    # The weight of the last direction in the next one. It damps zigzagging.
    # With two echelons and limits there is more of that.
    deflection = 0.6
    two_echelon_deflection = 0.8
    # The weight of the subgradient smoothed over neighbouring orders, and the cycles over which the smoothing fades.
    smoothing_weight = 2.0
    smoothing_cycles = 0.7
    # The least number of periods over which it fades. Without set-up costs the cycle is zero.
    least_smoothing_periods = 0.1
    # A multiplier moves in proportion to its commodity's relative size plus this, so that the smallest ones move too.
    least_commodity_weight = 0.1
    # How far a limit's price moves, against all the multipliers of a set-up together. At a free set-up the price also
    # changes the cost that the multipliers share, so with one echelon it moves less there.
    free_price_weight = 0.1
    # The same for the price of a limit on stock.
    storage_price_weight = 0.2
    # Subgradient steps zigzag around good multipliers. So many rounds of dual ascent after them collect the gain.
    ascents_after_steps = 2

    # Windows

    # An order first serves so many cycles plus so many periods. A longer window costs time, and a shorter one restarts.
    window_cycles = 1.7
    window_periods = 3
    # The window doubles if more than this fraction of the goods comes from dummy orders, which weaken the bound.
    most_dummy_fraction = 0.002

    # Fixing

    # If the first chunk of commodities keeps more than this fraction of its arcs, the others are not worth testing.
    most_arcs_kept = 0.95

    # Beam search

    # The width of the beam that only looks for a plan. It runs in many rounds, so it must be cheap.
    heuristic_width = 12
    # The beam that tries for a proof has this much work (width times arcs), within these widths.
    proof_work = 200_000_000
    least_proof_width = 30
    most_proof_width = 400
    # The memory that a beam's states may take.
    most_beam_bytes = 400_000_000
    # Each new state is tested for dominance by so many of the best ones. More would seldom drop another state.
    dominating_states = 3
    # The weight θ of the second dominance test. Any θ ≥ 0 is valid: see ``beam._is_dominated``.
    dominance_weight = 0.5

    # Branching

    # The candidates are the set-ups whose reduced cost is within this fraction of the gap from the smallest.
    branching_tolerance = 0.05
    # Added to a candidate's disagreement and to its distance from an open order, so that neither makes a score zero.
    least_disagreement = 0.1
    least_distance = 0.5
    # The score grows with this power of that distance. It is below 1, so that distance does not outweigh the rest.
    distance_power = 0.5
    # With two echelons, a set-up is early until this fraction of the items has run out of initial stock. It then has a
    # wider tolerance, and its score is multiplied by the priority.
    stocks_run_out = 0.95
    early_tolerance = 0.5
    early_priority = 20

    # Initial stock

    # The knapsack's dynamic program keeps so many states. Those that it drops lower its bound.
    most_knapsack_states = 20_000
    # Where only a plan is wanted, the knapsack stops within this fraction of the best plan's cost.
    knapsack_tolerance = 1e-5
    # Where paths may mix, the allocation MIP first covers so many periods past the first order, as the stock may last.
    mixing_periods = 3

    # Plans with two echelons

    # Rounds of dual ascent on the lower echelon before it is rounded. Its multipliers were set for other orders.
    lower_ascents = 2
    # Below this relative gap, the lower echelon is solved exactly for each best plan, which may close the gap.
    exact_lower_gap = 1e-3

    # Networks

    # Up to so many possible deliveries, the networks keep every arc that some charge could make worth taking.
    ample_arcs = 2_000_000
    # Beyond that, a limit on stock costs at most so many times the holding cost.
    most_storage_price = 0.5
    # If the networks would still not fit, an item pays at most so many times its part of a delivery, by holding cost.
    most_delivery_parts = 4.0
    # Under a capacity, the cycle is taken as at most so many times the periods that a full order lasts.
    cycle_in_full_orders = 1.5

    # Plans under limits. A sweep is the work of replanning every retailer once.

    # The length and the heat of the run that repairs each plan of the relaxation.
    repair_sweeps = 30
    repair_heat = 0.3
    # In the first round, a run has so many sweeps and the search so many nodes. Both grow by a factor in each round.
    sweeps = 1_000
    nodes = 12
    round_growth = 4
    rounds = 12
    # Where only a supply is scarce, the search finds the best plans itself. A run then has this part of those sweeps.
    sweeps_without_limits = 0.05
    # Recombination joins in this round, counted from 0, and fix-and-optimise in the next. Before that, the order
    # periods still change too much.
    first_mip_round = 1
    # The most of the time that is left for the root, and for each step of a round. A last part is not divided further.
    root_time = 0.4
    root_time_without_limits = 0.85
    annealing_time = 0.5
    branching_time = 0.5
    mip_time = 0.15
    recombining_time = 0.25
    last_part = 0.1
    # A run starts from the full heat only while this part of the time is left.
    hot_part = 0.25
    # A search that cannot solve its leaves soon gains little. Its nodes grow by this factor, in this part of the time.
    unproving_growth = 1.5
    unproving_time = 0.15
    # Depots with limits are solved to each of these gaps before the final one. Each gets so many times its equal part
    # of the time, as most need far less.
    rough_depot_gaps = (4e-3, 5e-4)
    depot_time = 2.0
    # Up to so many stock points times periods, a linear program then finds the best quantities.
    most_quantity_cells = 60_000
    # Fix-and-optimise frees about so many set-ups at a time. Each MIP has this gap, and this fraction of the time.
    part_setups = 200
    part_gap = 1e-5
    part_time = 0.1
    # Plans are recombined if there are at most so many branches, and so many of their plans are kept in all. The MIP
    # has this fraction of the step's time, and the run after it this fraction of the round's sweeps.
    most_branches = 30
    most_columns = 1200
    recombination_time = 0.75
    polishing_sweeps = 0.1
    # A warehouse's max_stock is left out first, if a plan within this gap without it holds at most so many times that.
    rough_gap = 0.01
    promising_stock = 1.25
    # The most of the time that is left for that rough solve, and for the one without the limit.
    rough_time = 0.2
    unlimited_time = 0.8
    # With limits, batches get this fraction of the time, and the repair of their plan the rest.
    batches_before_search = 0.6

    # Handing over to the multi-commodity model. A size is the number of demands times the periods.

    # Up to this size the model does more than a search that cannot prove its leaves. That then gets so many nodes.
    small_model = 40_000
    nodes_before_model = 5
    # Under limits it does so only up to this size, and takes over in this round. It also takes over from a search that
    # can prove its leaves, if that has left more than this gap by then, or if there are items.
    small_coupled_model = 10_000
    model_round = 2
    model_gap = 0.012
    # Up to this size it takes over after the root, whatever the gap; or up to so many times that, if the search could
    # not prove its plan.
    tiny_model = 400
    tiny_model_factor = 8
    # Beyond this size, a solver seldom finishes even the model's root within minutes.
    largest_model = 1_000_000

    # Threads

    # So many commodities are passed together. Their arcs then stay in the processor's cache.
    chunk_commodities = 32
    # A lower facility with more than these is passed in parts. Dual ascent takes so many, as it gains more then.
    lower_part_commodities = 256
    # With fewer arcs all the commodities fit in the cache, and are passed together.
    least_chunked_arcs = 37_500
    # With fewer arcs, handing work to a thread takes longer than doing it.
    least_threaded_arcs = 150_000

    # Batches

    # The arcs of one batch, which take about 100 MB.
    batch_arcs = 1_000_000
    # The fraction of the time for the batches. The rest is for completing and checking so large a plan.
    batches_time_fraction = 0.85
    # The most rounds for a batch, and the steps in each. A batch has no plan, so the steps aim at this times its bound.
    batch_rounds = 3
    batch_steps = 12
    batch_target = 1.01
    # The first batch gets the time of so many, since its order periods serve them all.
    first_batch_weight = 10
    # A batch keeps back this multiple of its set-up time, for the pass that it is in and for reading its plan.
    batch_reserve = 1.5
