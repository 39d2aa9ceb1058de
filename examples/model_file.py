"""Read a model file, and solve it with and without its whole numbers. On the command line:

poslp solve examples/workshop.lp --integer
"""

import warnings
from pathlib import Path

import highspy  # noqa: F401 (which reads the file: pip install "poslp[models]")

import poslp

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # that the marks are not used unless they are passed, as they are below
    model = poslp.read(Path(__file__).with_name("workshop.lp"))

relaxed = poslp.solve(model, exact=True)
print("In fractions:", dict(zip(model.column_names, relaxed.x.round(2).tolist(), strict=True)))

result = poslp.solve(model, eps=1e-6, integer=model.integer)
poslp.verify(model, result)
print("In whole numbers:", dict(zip(model.column_names, result.x.tolist(), strict=True)), "for", result.objective)
