"""Print the lowest version that pyproject.toml allows of each package that users install, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

FOR_DEVELOPERS = {"test", "dev", "docs", "benchmarks"}

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in FOR_DEVELOPERS]
for needs in project["dependencies"], *extras:
    for requirement in needs:
        if not (match := re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement)):
            sys.exit(f"pyproject.toml gives no lower bound for {requirement}. Add one, with >=.")
        print(f"{match[1]}=={match[2]}")
