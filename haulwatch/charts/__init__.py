"""Charts as plain data, and the plotly figures that draw them."""
