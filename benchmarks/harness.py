"""What the benchmarks share. Run one at a time, on a machine that is doing nothing else."""

import argparse
import resource
import signal
import sys
from collections.abc import Iterable, Sequence
from statistics import geometric_mean

import owmr
from owmr.experiments.jobs import machine, versions
from owmr.warm_up import warm_up


def prepare() -> None:
    """Loads the kernels, so that no timing includes that, and names the machine."""
    # A solve that listens for Ctrl-C gives a large MIP a process of its own, whose start would count against the MIP.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warm_up()
    print(f"{machine()}; {', '.join(f'{name} {version}' for name, version in versions().items())}", flush=True)


def begin(description: str | None, *parts: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=parts, action="append", help="run just these parts")
    parser.add_argument("--draws", type=int, default=4, help="instances for each comparison (default: 4)")
    options = parser.parse_args()
    options.only = options.only or parts
    prepare()
    return options


def race(
    title: str, instances: Iterable[owmr.Instance], ours: str, mips: Sequence[str], limit: float | None = None
) -> None:
    """Our method beside the fastest of the MIPs on HiGHS. A MIP that the limit stops counts as the limit."""
    print(f"\n{title}")
    ratios, seconds, stopped = [], [], 0
    for instance in instances:
        mine = owmr.solve(instance, ours, "highs", time_limit=None)
        theirs = [owmr.solve(instance, mip, "highs", time_limit=limit) for mip in mips]
        finished = [each for each in theirs if limit is None or each.seconds < 0.97 * limit]
        if any(each.cost is None or abs(each.cost - mine.cost) > 2e-6 * mine.cost for each in finished):
            sys.exit(f"The methods disagree: {[each.cost for each in [mine, *theirs]]}")
        stopped += not finished
        ratios.append(min([each.seconds for each in finished], default=limit) / mine.seconds)
        seconds.append(mine.seconds)
        times = ", ".join(f"{each.method} {each.seconds:.1f} s" for each in theirs)
        print(f"  {ours} {mine.seconds:.3f} s ({mine.nodes} nodes); {times}: {ratios[-1]:.0f} times", flush=True)
    least = f"at least (the limit stopped {stopped}) " if stopped else ""
    print(f"  geometric mean: {geometric_mean(seconds):.3f} s, {least}{geometric_mean(ratios):.0f} times faster")


def prove(title: str, instances: Iterable[owmr.Instance], limit: float, gap: float = 1e-6) -> list[owmr.Result]:
    """The gaps that ``auto`` proves within the limit, on HiGHS where it needs a solver."""
    print(f"\n{title}")
    results = []
    for instance in instances:
        results.append(result := owmr.solve(instance, "auto", "highs", limit, gap))
        print(f"  {result.status}, gap {result.gap:.4%}, {result.seconds:.1f} s", flush=True)
    gaps = [result.gap for result in results]
    print(f"  gap {sum(gaps) / len(gaps):.4%} on average, {max(gaps):.4%} at most; memory {peak_megabytes():.0f} MB")
    return results


def peak_megabytes() -> float:
    """Of this process so far, plus its largest child."""
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
