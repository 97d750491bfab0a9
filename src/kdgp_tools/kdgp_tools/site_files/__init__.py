"""A real deployment: the site file, and what each board runs."""
