"""Deflected subgradient steps on the shares and the prices, which leave the corners where the ascent stalls."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from owmr.algorithms.decomposition.relaxation import Relaxation
from owmr.algorithms.decomposition.stage import Stage
from owmr.algorithms.decomposition.sweeps import FREE, group_sums
from owmr.algorithms.kernel import kernel
from owmr.core import Floats, Ints

# What is kept of the last direction at each step, and of the pace after them all: with one stage, and with two.
KEEP, SLOWING = 0.6, (0.7, 0.85)
# The weight of the blurred subgradient, and the economic intervals over which it fades.
BLUR, SPREAD = 2.0, 0.7
# A price moves as all the commodities' shares do together, times this: at a free set-up, and at a paid one.
FREE_WEIGHT, PAID_WEIGHT = 0.1, 1.0


def climb(r: Relaxation, bound: float, cutoff: float, steps: int, finished: Callable[[float], bool]) -> float:
    """Steps towards the cutoff, and then the ascent again. If the bound has fallen, they are taken back."""
    node, before = r.node, (bound, r.node.copy())
    weights = [r.real * np.where(node.state[:, : r.top.groups] == FREE, FREE_WEIGHT, PAID_WEIGHT), r.real * PAID_WEIGHT]
    layers = [_Layer(r, 0, layer, group) for layer, group in enumerate(r.layers)]
    layers += [_Layer(r, 1, 0, r.gates.group)] if r.gates else []
    pushes = [0 * each for each in node.price]
    for _ in range(steps):
        used, norm = r.usage(), 0.0
        for push, weight, overuse in zip(pushes, weights, _overuse(r, used) if r.limited else (), strict=False):
            push[:] = KEEP * push + overuse
            norm += float(np.sum(weight * push**2))
        norm += sum(layer.deflect(used) for layer in layers)
        if norm < 1e-9:
            break
        step, node.pace = node.pace * (cutoff - bound) / norm, node.pace * SLOWING[len(r.stages) - 1] ** (1 / steps)
        for layer in layers:
            layer.move(step)
        if r.limited:
            for stage, price, push, weight in zip(r.stages, node.price, pushes, weights, strict=False):
                price[:] = np.maximum(price + step * weight * push / _lot(r, stage), 0.0)
            r.enter(node)
        if finished(bound := r.measure()):
            break
    for _ in range(2):
        bound = bound if finished(bound) else r.ascend()
    if bound >= before[0]:
        return bound
    node.share, node.price, node.pace = before[1].share, before[1].price, node.pace / 2
    r.enter(node)
    return r.measure()


class _Layer:
    """One kind of set-up: the sources at which it has a cost to share, and the direction of those shares."""

    def __init__(self, r: Relaxation, at: int, layer: int, group: Ints) -> None:
        self.r, self.at, self.share, self.group, stage = r, at, r.node.share[at][layer], group, r.stages[at]
        self.groups, self.rows = int(group.max()) + 1, np.flatnonzero(self.share.any(axis=1))
        self.gradient, self.direction = np.zeros((2, len(self.rows), len(group)))
        # A large commodity's shares move further. A counter counts as a usual one.
        real, size = group[: r.real], r.networks.level.max(axis=1)
        usual = (np.bincount(real, size) / np.maximum(np.bincount(real), 1))[real]
        self.weight = np.pad(
            (size / np.where(usual > 0, usual, 1.0) + 0.1), (0, len(group) - r.real), constant_values=1.0
        )
        spread = max(SPREAD * stage.given.cycle, 0.1)
        self.fade, self.blur = (
            np.exp(-np.diff(stage.time[self.rows], prepend=-1) / spread),
            BLUR * (1 - np.exp(-1 / spread)) * np.any(stage.last > stage.first + 1),
        )

    def deflect(self, used: list[Floats]) -> float:
        """Adds the subgradient to what is kept of the direction, and returns its squared length."""
        r, due = self.r, np.zeros((len(self.rows), self.groups))
        r.each(
            partial(_gradient, self.gradient, self.weight, due, self.share, used[self.at], self.rows, self.group),
            r.spans(len(self.rows)),
        )
        blurring = partial(
            _blurred, self.direction, self.gradient, self.weight, due, self.group, KEEP, self.fade, self.blur
        )
        return math.fsum(r.each(blurring, r.spans(len(self.group))))

    def move(self, step: float) -> None:
        moving = partial(
            _step_shares, self.share, self.direction, self.weight, step, self.rows, self.group, self.groups
        )
        self.r.each(moving, self.r.spans(len(self.rows)))


def _lot(r: Relaxation, stage: Stage) -> float:
    """The usual quantity of an order, which makes the steps of a price and of a share alike."""
    lasts = np.clip(stage.given.cycle, 1, r.periods) / r.periods
    return float(r.networks.level.max(axis=1).sum() / stage.groups * lasts) or 1.0


def _overuse(r: Relaxation, used: list[Floats]) -> Iterator[Floats]:
    """For each stage, the subgradient of its prices, in lots."""
    for at, (stage, flow, terms) in enumerate(zip(r.stages, r.flows(used)[1], (r.terms, r.gate_terms), strict=False)):
        drawn, paid = np.zeros(flow.shape), np.ones(flow.shape)
        np.add.at(drawn, (stage.origins(terms.rate), np.arange(stage.groups)), flow)
        if not at:
            # A higher price lowers the shares of a free set-up, which not every commodity pays.
            share = r.node.share[0][0]
            due, taken = (group_sums(each, r.group, stage.groups) for each in (share, share * used[0]))
            paid = np.divide(taken, due, out=paid, where=due > 0) * r.allowed
        overuse = np.where(r.priced[at], drawn - paid * np.where(r.priced[at], stage.limit, 0.0), 0.0)
        yield np.where(r.node.price[at] > 0, overuse, np.maximum(overuse, 0.0)) / _lot(r, stage)


@kernel
def _gradient(
    gradient: Floats,
    weight: Floats,
    due: Floats,
    share: Floats,
    used: Floats,
    rows: Ints,
    group: Ints,
    span: tuple[int, int],
) -> None:
    """The subgradient within each set-up's total, and that total."""
    for row in range(span[0], span[1]):
        own, uses, (users, active) = share[rows[row]], used[rows[row]], np.zeros((2, due.shape[1]))
        for c, g in enumerate(group):
            due[row, g] += own[c]
            users[g] += uses[c] * weight[c]
            # A commodity with no share and no use for a source has nothing to give or take.
            active[g] += (own[c] + uses[c] > 0) * weight[c]
        usual = users / np.maximum(active, 1e-100)
        for c, g in enumerate(group):
            gradient[row, c] = (uses[c] - usual[g]) * (own[c] + uses[c] > 0) * (due[row, g] > 0)


@kernel
def _blurred(
    direction: Floats,
    gradient: Floats,
    weight: Floats,
    due: Floats,
    group: Ints,
    keep: float,
    fade: Floats,
    blur: float,
    span: tuple[int, int],
) -> float:
    """A commodity that wants one order would take its neighbours too, so the subgradient is also added blurred over
    time. It keeps ``fade[s]`` on its way from the source before."""
    norm, (earlier, later) = 0.0, np.zeros((2, len(group)))
    for s in range(len(direction)):
        for c in range(np.uint32(span[0]), np.uint32(span[1])):
            earlier[c] = fade[s] * earlier[c] + gradient[s, c]
            direction[s, c] = keep * direction[s, c] + gradient[s, c] + blur * earlier[c]
    for s in range(len(direction) - 1, -1, -1):
        for c in range(np.uint32(span[0]), np.uint32(span[1])):
            direction[s, c] = (direction[s, c] + blur * later[c]) * (due[s, group[c]] > 0)
            later[c] = fade[s] * (later[c] + gradient[s, c])
            norm += weight[c] * direction[s, c] ** 2
    return norm


@kernel
def _step_shares(
    share: Floats,
    direction: Floats,
    weight: Floats,
    step: float,
    rows: Ints,
    group: Ints,
    groups: int,
    span: tuple[int, int],
) -> None:
    """Moves the shares, and then to the nearest ones that are not negative and keep each set-up's total."""
    for row in range(span[0], span[1]):
        own, due, level, members = share[rows[row]], np.zeros(groups), np.full(groups, -np.inf), np.full(groups, np.inf)
        for c, g in enumerate(group):
            due[g] += own[c]
            own[c] += step * weight[c] * direction[row, c]
        moving = True
        while moving:
            (total, count), moving = np.zeros((2, groups)), False
            for c, g in enumerate(group):
                above = own[c] > level[g] * weight[c]
                total[g] += own[c] * above
                count[g] += weight[c] * above
            for g in range(groups):
                if 0 < count[g] < members[g]:
                    level[g], members[g], moving = (total[g] - due[g]) / count[g], count[g], True
        for c, g in enumerate(group):
            own[c] = max(own[c] - level[g] * weight[c], 0.0)
