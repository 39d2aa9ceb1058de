"""Which depots to open, and which shops each one serves. The model is plain PuLP; only the solver is poslp's."""

import pulp

import poslp
from poslp.interfaces.pulp import Solver

rent, room = {"north": 120, "east": 90, "south": 140}, {"north": 60, "east": 40, "south": 80}
need = {"ash": 25, "elm": 30, "oak": 15, "yew": 20}
miles = {"north": [2, 6, 7, 3], "east": [5, 2, 4, 8], "south": [7, 4, 1, 3]}

model = pulp.LpProblem("depots")
new = getattr(model, "add_variable", pulp.LpVariable)  # PuLP 4, or 3
is_open = {depot: new(f"open_{depot}", cat="Binary") for depot in rent}
sent = {(depot, shop): new(f"from_{depot}_to_{shop}", 0) for depot in rent for shop in need}
carriage = pulp.lpSum(far * sent[depot, shop] for depot in rent for shop, far in zip(need, miles[depot], strict=True))
model += carriage + pulp.lpSum(rent[depot] * is_open[depot] for depot in rent)
for shop in need:
    model += pulp.lpSum(sent[depot, shop] for depot in rent) >= need[shop]
for depot in rent:
    model += pulp.lpSum(sent[depot, shop] for shop in need) <= room[depot] * is_open[depot]

model.solve(solver := Solver())
print("Open", [depot for depot in rent if is_open[depot].varValue], "for", pulp.value(model.objective))

result = solver.result
poslp.verify(result.problem, result)
