"""The manual's code and the example run. Both check their own results."""

import re
import runpy


def test_the_manual(repository):
    page = (repository / "docs/reference/python.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    names = {}
    for block in blocks:
        exec(block, names)  # noqa: S102


def test_the_example(repository, capsys):
    runpy.run_path(repository / "examples/python/pilot_to_controller.py", run_name="__main__")
    printed = capsys.readouterr().out
    assert "Design: Proved" in printed and "Model: Goal met" in printed
