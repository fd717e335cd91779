"""The codec's reference page stays true."""

import re
from pathlib import Path

from lipgate import lip

PAGE = Path(__file__).parents[2] / "docs/reference/lip.md"


def test_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    exec(compile(example, str(PAGE), "exec"), {})


def test_page_names_every_pdu_element_and_error():
    bases = (lip.Pdu, lip.Element, lip.LipError)
    public = [getattr(lip, name) for name in lip.__all__]
    classes = {
        kind.__name__ for kind in public if isinstance(kind, type) and issubclass(kind, bases)
    }
    mentioned = set(re.findall(r"`(\w+)`", PAGE.read_text("utf-8")))
    assert classes - mentioned == {"Pdu", "LongPdu", "Element"}
