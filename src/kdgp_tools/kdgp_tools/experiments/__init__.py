"""The paper's three experiments, each with `trial`, `tables` and `draw`, and `kdgp explore`."""
