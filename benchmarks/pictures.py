#!/usr/bin/env python3
"""Make the manual's pictures, which are plots from the reports of its own commands.

usage: pictures.py [FOLDER]

FOLDER holds the measured logs; docs/benchmarks.md says where they come from. Without it, the case
studies' pictures stay as they are. Needs `cargo build --release`, or another binary named in TAREX.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from end_to_end import HERE, TAREX

ROOT = HERE.parent
CASE_STUDIES = "docs/case-studies.md"
# For each page and picture: the report's folder, and the start of the plot's title.
PICTURES = {
    "README.md": {"gain": ("log-tune", "Gain")},
    "docs/tutorial.md": {"fit": ("pilot-identify", "The log"), "signal": ("refine-design", "Test signal")},
    "docs/guides/bound.md": {"correlation": ("pilot-identify", "Residual against")},
    "docs/guides/verdict.md": {"half-width": ("pilot-identify", "Half-width")},
    "docs/guides/wide-band.md": {"spectrum": ("next-design", "Spectrum")},
    "docs/guides/tuning.md": {"loop": ("pilot-tune", "Nyquist")},
    "docs/guides/feedback.md": {"levitator": ("levitator-pilot", "Gain")},
    "docs/guides/parameters.md": {"mass": ("physics-identify", "m")},
    CASE_STUDIES: {
        "heater": ("tclab_sine-tune", "Gain"),
        "dryer": ("daisy_dryer-tune", "Gain"),
        "tanks": ("tanks-tune", "Gain"),
    },
}


def follow(page: str, folder: Path) -> None:
    """Run the page's commands. Some show a goal that is not met, which is status 3."""
    environment = os.environ | {"PATH": f"{TAREX.resolve().parent}{os.pathsep}{os.environ['PATH']}"}
    for command in re.findall(r"^    (tarex (?!.*CONFIG).*)", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE):
        ran = subprocess.run(
            command, shell=True, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        if ran.returncode not in (0, 3):
            sys.exit(f"{command}: {ran.stderr}")


def plot(report: Path, title: str) -> str:
    found = re.search(f'<svg (role="img" aria-label="{title}.*?</svg>)', report.read_text(encoding="utf-8"), re.DOTALL)
    if found is None:
        sys.exit(f"{report} has no plot whose title starts with {title!r}")
    return f'<svg width="560" {found[1]}\n'


def main() -> None:
    if len(sys.argv) > 2 or not all(Path(word).is_dir() for word in sys.argv[1:]):
        sys.exit(__doc__)
    for page, pictures in PICTURES.items():
        if page == CASE_STUDIES and not sys.argv[1:]:
            continue
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            shutil.copytree(ROOT / "examples", folder / "examples")
            for log in Path(sys.argv[1]).iterdir() if page == CASE_STUDIES else ():
                (folder / log.name).symlink_to(log.resolve())
            follow(page, folder)
            for picture, (result, title) in pictures.items():
                svg = plot(folder / "tarex-out" / result / "report.html", title)
                (ROOT / "docs/pictures" / f"{picture}.svg").write_text(svg, encoding="utf-8")


if __name__ == "__main__":
    main()
