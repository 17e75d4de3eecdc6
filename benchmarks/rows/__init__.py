"""One module per group of rows. Each has `rows() -> Iterator[Row]` and a line in `benchmarks.__main__`."""
