"""Makes candidates feasible. It is free to fail, since the judge measures what comes out."""
