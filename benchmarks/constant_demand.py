"""Power-of-two policies for 100,000 retailers."""

import time

import owmr

data = owmr.generate("constant-demand", 100_000, base_period=1 / 52).to_dict()
began = time.perf_counter()
instance = owmr.from_dict(data)
print(f"100,000 retailers\n  from_dict {time.perf_counter() - began:.2f} s")
for method in owmr.methods(instance):
    print(f"  {method} {owmr.solve(instance, method).seconds:.2f} s")
