"""The policy that CONTRIBUTING.md adds, run as it is printed there."""

import re
from pathlib import Path

_guide = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
exec(re.search(r'```python\n("""The policy `strikes`.*?)```', _guide, re.S)[1])
