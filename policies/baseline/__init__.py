"""The policies that a mine already runs, against which the others are judged."""
