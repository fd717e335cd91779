"""What a benchmark answers with."""

import os
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    measure: str
    result: str
    target: str = ""
    is_met: bool = True

    def __str__(self):
        verdict = f" (target: {self.target}{'' if self.is_met else '; MISSED'})"
        return f"{self.measure}: {self.result}{verdict if self.target else ''}"


def cpu_s(pid):
    """User and system time of all the process's threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
