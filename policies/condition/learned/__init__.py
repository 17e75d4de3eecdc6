"""The filter that a fit learns: it finds the onset itself, and stands up to real readings."""
