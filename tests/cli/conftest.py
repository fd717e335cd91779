import pytest

DIRECTORY = "radio,name,groups\n1001,Engine 1,fire\n1002,Medic 2,ems\n1003,Spare,fire\n"


@pytest.fixture
def brigade(start, tmp_path):
    """Starts a gateway with three named radios, the FMS statuses, and texts."""

    def start_brigade(directory=DIRECTORY, **sections):
        (tmp_path / "radios.csv").write_text(directory, encoding="utf-8")
        air = {"status_preset": "fms", "texts": True, "pass_protocols": [0xC0]}
        return start(directory={"file": "radios.csv"}, **{"air": air} | sections)

    return start_brigade
