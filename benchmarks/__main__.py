"""Run geogis beside its peers: python -m benchmarks [NAME...]

Each other module here is one benchmark, with a ``main(folder)``. Linux only.
"""

import os
import pkgutil
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [m.name for m in modules if m.name != "harness" and not m.name.startswith("_")]
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"The benchmarks are: {', '.join(known)}")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or known:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            module.main(Path(folder))
