"""Routes the traffic between offices so that the busiest link is as idle as it can be, and finds the bottleneck."""

import poslp

lines = [("Oslo", "Berlin", 40), ("Oslo", "London", 10), ("London", "Paris", 40), ("Berlin", "Paris", 10)]
lines += [("Berlin", "Rome", 10), ("Paris", "Rome", 25), ("Paris", "Madrid", 20), ("Rome", "Madrid", 10)]
links = lines + [(v, u, capacity) for u, v, capacity in lines]  # in Gbit/s, each way
traffic = {("Oslo", "Madrid"): 9, ("Berlin", "Rome"): 15, ("London", "Madrid"): 6, ("Rome", "London"): 12}

problem = poslp.flows.min_congestion(links, traffic)
result = poslp.solve(problem, eps=1e-4)
poslp.verify(problem, result)

print(f"the busiest link is {result.objective:.1%} full, and no routing gets it below {result.bound:.1%}")
for nodes, amount in poslp.flows.paths(problem, result):
    print(f"{amount:5.1f} over {' > '.join(nodes)}")
# A link's price is in proportion to what more capacity there would gain, so the dear ones are the bottleneck.
for (u, v), price in zip(problem.row_names, result.dual[: len(links)], strict=False):
    if price > 0.1 * result.dual[: len(links)].max():
        print(f"worth upgrading: {u} > {v}")
