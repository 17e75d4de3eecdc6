"""Fleet files that several tests share."""

from pathlib import Path

EXAMPLE_FILES = Path(__file__).parent.parent / "examples"

OVERHAUL_AT_1000 = """
[[component]]
name = "engine"
policy = "dynamic"
threshold = 1000
lead = 100
model = { repair = "ara", memory = 1, shape = 2, scale = 1000, theta = 0.5 }
cost = { preventive = 1, failure = 3 }
"""
OVERHAUL_AT_5000 = """[[component]]
name = "main"
policy = "dynamic"
threshold = 5000
model = { repair = "ara", memory = 1, shape = 2.5, scale = 9000, theta = 0.5 }
cost = { preventive = 1, failure = 3 }
"""
OVERHAUL_AT_12000 = """
[[component]]
name = "main"
policy = "dynamic"
threshold = 12000
model = { repair = "ara", memory = 1, shape = 2.458, scale = 15582, theta = 0.471 }
cost = { preventive = 1, failure = 1.23 }
"""
