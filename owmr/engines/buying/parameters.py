"""The tuning numbers of the engine for a buyer's rules."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """None of these affects whether a bound is true, only how soon it is reached.

    The values were found by trial, on the planner's recipe with seeds below 10 and on the VN2 data. A *cycle* is a
    point's estimated number of periods between two quantities received.
    """

    # The subproblems

    # An order first serves so many cycles plus so many periods. That grows by this factor if more than this
    # fraction of the goods is drawn later, which weakens the bound.
    window_cycles: float = 1.3
    window_periods: int = 2
    window_growth: float = 1.25
    most_dummy_fraction: float = 0.005
    # Between exact evaluations, a path may stray from its needs by so many periods more than the exact ones have:
    # behind them, and ahead.
    margin_periods: tuple[int, int] = (1, 2)
    # With more levels times periods, a retailer's minimum order is left out of the bound.
    most_cells: int = 600_000
    # The most states of one subproblem, each of 20 bytes; and about those that are visited between looks at the clock.
    most_states: int = 20_000_000
    states_between_clocks: int = 50_000_000

    # Subgradient steps

    # A commodity's first fraction of a set-up cost goes by its need plus this fraction of the mean need.
    least_weight: float = 0.01
    # A run's steps have these lengths at first, at the root and at a later node, and at last. A price moves by the
    # length times its scale.
    first_length: float = 0.3
    node_length: float = 0.1
    last_length: float = 0.003
    # The scale of a price on stock, which is paid in each period, against that of a source's premium.
    stock_price_scale: float = 0.3
    # The logarithm of a fraction moves by the length times this. It stays above the second number, so it can recover.
    fraction_length: float = 3.0
    least_fraction: float = 1e-7
    # The weight of the past in the direction, in its mean square, and in the estimate of the warehouse's set-ups.
    deflection: float = 0.85
    square_memory: float = 0.95
    ordering_memory: float = 0.95
    # The exact evaluations in a run after its first, as long as they take no more than this fraction of its time.
    checks: int = 3
    check_time: float = 0.2

    # Branch-and-bound, in turns with the heuristic

    # The steps at the root, and at each other node.
    root_steps: int = 200
    node_steps: int = 60
    # A node whose last run had time for fewer steps than these gets another run, and does not branch yet.
    least_steps: int = 30
    # The most of the time that is left for the root, for each node, and for a long run of the heuristic.
    root_time: float = 0.4
    node_time: float = 0.25
    annealing_time: float = 0.5
    # Once only this fraction of the time is left, the heuristic has it all.
    last_part: float = 0.1
    # The search branches on a set-up that is at least this far from whole. Early ones count for more, since they
    # decide how long the initial stock must last: the weight halves over so many cycles.
    least_fractional: float = 0.05
    halving_cycles: float = 1.0
    # The plan of each node gets a run of so many sweeps, at this heat.
    node_sweeps: int = 40
    node_heat: float = 0.3
    # In the first round, the best plan gets a run of so many sweeps, and one node branches. Both grow by this factor.
    sweeps: int = 120
    round_growth: int = 2
    # After such a run has found nothing, the next one's heat is so much higher, up to the second number.
    reheating: float = 0.5
    most_heat: float = 2.0
    # Without a time limit, the search ends after so many rounds.
    rounds: int = 6

    # Handing over to a solver

    # Up to so many stock points times periods, the standard model often proves a plan sooner than the kernels are
    # compiled. It has this fraction of the time first, but no more than so many seconds.
    tiny_model: int = 100
    tiny_model_time: float = 0.5
    tiny_model_seconds: float = 5.0
    # Up to this number times the periods, the multi-commodity model takes over after so many rounds, or after this
    # fraction of the time.
    small_model: int = 2_000
    rounds_before_model: int = 4
    time_before_model: float = 0.5
    # If closed periods are the only such rule, the decomposition has this fraction of the time first. There a closed
    # period costs so many times the point's set-up and the holding of a period's demand for the whole horizon.
    time_with_closed_periods: float = 0.5
    closing_penalty: float = 3.0
    # If the root gives no plan, a solver has this fraction of the time to find one, or to show that there is none.
    feasibility_time: float = 0.5

    # The moves

    # The parts of the work for each kind of move, in the order of moves.py.
    weights: tuple[float, ...] = (1.0, 1.0, 1.5, 1.0)
    # A level differs from a kink by at most so many smallest or largest quantities.
    repeats: int = 2
    # A window's radius is between one and two times so many cycles, plus so many periods; or else the whole horizon.
    radius_cycles: float = 1.5
    radius_periods: int = 2
    whole_horizon_chance: float = 0.1
    # Half of the offers weigh the relaxation's prices by a random factor up to this. The others leave them out.
    most_price_weight: float = 1.5
    # The chances that a set-up is only added, and that a dropped one is shifted, by at most so many cycles.
    add_chance: float = 0.25
    shift_chance: float = 0.7
    shift_cycles: float = 0.3
    # The chance that a move of one point's orders slides many of them.
    slide_chance: float = 0.25
    # The chance that an item's added order joins a nearby order of the other items.
    join_chance: float = 0.7
    # So many other points may make way for a retailer's point.
    rivals: int = 3

    # Simulated annealing

    # As fractions of the set-up cost that a move is about.
    first_temperature: float = 0.02
    last_temperature: float = 0.001
    # Any broken limit counts as broken by at least this fraction of a usual demand.
    least_excess: float = 0.1
    # Once this fraction of a run is over, the penalty grows by this factor after each phase that ends with an excess.
    patience: float = 0.1
    penalty_growth: float = 1.3
    # A run has at least so many phases, each at one temperature. One with more work would neglect the clock.
    phases: int = 50
    most_phase_work: float = 5e6
    # A first plan looks at the clock after so many points times periods.
    cells_between_clocks: int = 10_000
    # A move is cut short if, at this speed, it would end so many seconds after the time limit.
    work_a_second: float = 1e8
    late_seconds: float = 0.25


PARAMS = Parameters()
