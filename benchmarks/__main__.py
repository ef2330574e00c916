"""Run every benchmark, or those named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

every = sorted({path.stem for path in Path(__file__).parent.glob("[a-z]*.py")} - {"harness"})
failed = False
for name in sys.argv[1:] or every:
    print(f"\n## {name}\n\n| Work | Measured | Target | |\n|---|---|---|---|", flush=True)
    failed |= subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) != 0
sys.exit(failed)
