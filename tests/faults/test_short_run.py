import pytest

from .run import run


@pytest.mark.timeout(400)
def test_each_fault_once_loses_nothing(tmp_path):
    ledger = run(tmp_path, seed=7, kills=3, rounds=1).ledger
    assert {cause for _, cause, _ in ledger.notices} == {"report", "emergency", "enter", "leave"}
    assert (ledger.missing(), ledger.findings) == ([], [])
