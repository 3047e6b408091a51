"""Run the Python examples of some pages of the manual, and keep the pictures that they save.

Usage: python scripts/draw_examples.py docs/tutorial.md docs/examples/*.md
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

IMAGES = Path(__file__).parents[1] / "docs" / "images"

for page in sys.argv[1:]:
    program = "\n".join(re.findall(r"```python\n(.*?)```", Path(page).read_text("utf-8"), re.DOTALL))
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", program], cwd=folder, check=True)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, IMAGES)
