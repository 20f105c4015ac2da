"""A solve from its start to its result: where it runs, and who watches."""
