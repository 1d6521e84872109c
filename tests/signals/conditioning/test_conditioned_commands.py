import hashlib

import numpy as np
import pytest

SETUP = """
[riser]
youngs_modulus = 200e9
[fatigue]
curve = {{ m = 3, log_a = 12 }}
[conditioning]
zero_file = "zero.csv"
mains = 50
[[sensor]]
channel = "a"
position = 1
{sensor}
"""


@pytest.mark.parametrize(
    ("sensor", "unit", "reading"),
    [
        ('kind = "strain"\ngain = 500\nunit = "microstrain"', "V", lambda strain: 0.3 + strain / 500e-6),
        ('kind = "wavelength"', "nm", lambda strain: 1532 * (1 + 0.78 * strain)),
    ],
)
def test_a_life_from_volts_or_wavelengths_with_hum(cli, tmp_path, sensor, unit, reading):
    time = np.arange(8001) / 400
    strain = 100e-6 * np.cos(4 * np.pi * time) + 40e-6 * np.sin(100 * np.pi * time)
    for name, values in (("run", strain), ("zero", 0 * strain)):
        table = np.column_stack([time, reading(values)])
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=f"time (s),a ({unit})", comments="")
    (tmp_path / "s.toml").write_text(SETUP.format(sensor=sensor), encoding="utf-8")
    result = cli("fatigue", tmp_path / "run.csv", "--setup", tmp_path / "s.toml", "--json").json
    assert result["life_years"] == pytest.approx(1e12 / 40**3 / 2 / (365.25 * 86400), rel=2e-3)
    assert any("zeroed with zero.csv, mains notched at 50 Hz" in warning for warning in result["warnings"])
    digest = hashlib.sha256((tmp_path / "zero.csv").read_bytes()).hexdigest()
    assert digest in [source["sha256"] for source in result["provenance"]["inputs"]]
