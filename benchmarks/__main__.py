"""Run the named benchmarks, or all of them. Each is a module here with a `main` that prints a table."""

import pkgutil
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def main(wanted: list[str]) -> int:
    names = [module.name for module in pkgutil.iter_modules([str(FOLDER)]) if not module.ispkg]
    names.remove("__main__")
    if not set(wanted) <= set(names):
        print(f"usage: python -m benchmarks [{' | '.join(names)}]...", file=sys.stderr)
        return 2
    failed = False
    for name in wanted or names:
        print(f"\n## {name}\n", flush=True)
        # A process each, so that none inherits another's memory or warm caches.
        code = f"from benchmarks.{name} import main; main()"
        failed |= subprocess.run([sys.executable, "-c", code], cwd=FOLDER.parent).returncode != 0
    return int(failed)


sys.exit(main(sys.argv[1:]))
