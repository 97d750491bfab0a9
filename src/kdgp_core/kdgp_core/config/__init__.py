"""Parameter definitions, and the text and YAML files that hold them."""
