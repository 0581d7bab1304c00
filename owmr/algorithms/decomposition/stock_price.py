"""The multiplier on the warehouse's initial stock."""

from collections.abc import Callable

from owmr.algorithms.decomposition.networks import Stock


def best_price(
    response: Callable[[float], tuple[float, float]], stock: Stock, guess: float, ceiling: float
) -> tuple[float, float, float]:
    """Maximises cost - price × stock, where ``response`` gives the retailers' cost and the stock that they take.

    Returns the best price, between one at which they take too much and one at which they do not. It stops early
    at the ceiling, and where no price makes the stock last.
    """

    def tangent(price: float) -> tuple[float, float, float]:
        cost, taken = response(price)
        excess = taken - stock.amount
        return price, cost - price * stock.amount, 0.0 if abs(excess) <= 1e-12 * stock.amount else excess

    low = high = tangent(guess)
    step = 0.02 * (abs(guess) + stock.leftover_cost) or 1e-3
    while low[2] <= 0 and low[0] > stock.least_price:
        high, low, step = low, tangent(max(low[0] - step, stock.least_price)), step * 4
    while high[2] > 0 and high[1] < ceiling and step < 1e18:
        low, high, step = high, tangent(high[0] + step), step * 4
    if low[2] <= 0 or high[2] > 0:
        edge = low[0] if low[2] <= 0 else high[0]
        return edge, edge, edge
    for _ in range(30):
        # The function is concave and piecewise linear: try where the two tangents meet.
        price = low[0] + (high[1] - low[1] - high[2] * (high[0] - low[0])) / (low[2] - high[2])
        middle = tangent(min(max(price, low[0]), high[0]))
        if middle[1] >= low[1] + low[2] * (middle[0] - low[0]) - 1e-11 * abs(middle[1]):
            break
        low, high = (middle, high) if middle[2] > 0 else (low, middle)
    return low[0], middle[0], high[0]
