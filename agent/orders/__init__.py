"""Work orders, and what people do to them."""
