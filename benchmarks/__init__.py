"""Speed beside peers and floors: `make bench`. The scripts that stand alone here run by their path."""
