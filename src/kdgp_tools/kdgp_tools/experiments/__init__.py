"""The paper's three experiments. Each module has `trial`, `tables` and `draw`."""
