import re

from tests.support.basics import ROOT


def test_the_example_in_the_manual_runs():
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/sds.md").read_text(), re.DOTALL
    )
    names = {}
    exec(example, names)
    assert names["message"].text == "Hi"
