"""An asset's own page."""
