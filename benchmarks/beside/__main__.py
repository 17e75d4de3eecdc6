"""Answers each line of arguments with the processor time and the result of one function."""

import json
import sys
import warnings
from pkgutil import resolve_name

from benchmarks.timing import timed

warnings.simplefilter("ignore")
replies, sys.stdout = sys.stdout, sys.stderr
function = resolve_name(f"benchmarks.beside.{sys.argv[1]}")
for line in sys.stdin:
    print(json.dumps(timed(function, **json.loads(line))), file=replies, flush=True)
