"""Draws the charts of the page and the report, as SVG and in words."""
