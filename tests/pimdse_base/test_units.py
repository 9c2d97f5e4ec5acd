import math

import pytest

from pimdse_base.units import UnitError, read_quantity, unit_of_name


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("94.277ps", "s", 9.4277e-11),
        ("94.277ps", "ns", 0.094277),
        ("1.2 nJ", "J", 1.2e-9),
        ("170426.624um^2", "m^2", 1.70426624e-7),
        ("170426.624µm²", "mm2", 0.170426624),
        ("3 \u03bcs", "s", 3e-6),
        ("41.632mW", "W", 0.041632),
        ("128KB", "B", 131072),
        ("128kB", "B", 128000),
        ("2 MiB", "KB", 2048),
        ("1024Bits", "B", 128),
        ("114GB/s", "B/s", 114e9),
        ("8 Gbps", "GB/s", 1),
        ("1.000Kohm", "Ω", 1000),
        ("10.000Mohm", "ohm", 1e7),
        ("0.137938 (ns/mm)", "s/m", 1.37938e-7),
        ("0.09 microns", "m", 9e-8),
        ("2.520%", "", 0.0252),
        ("2.520%", "%", 2.52),
        ("1,234,567", "", 1234567),
        ("12 cycles", "cycles", 12),
        ("1.5D-3", "", 0.0015),
        ("1.2n", "s", 1.2e-9),
        ("inf", "m2", math.inf),
        ("7 Nano-Seconds", "s", 7e-9),
        ("4 PJ", "J", 4e-12),
        ("5 mhz", "Hz", 5e6),
        ("5 nS", "s", 5e-9),
        ("5 nS", "S", 5e-9),
        ("2 square millimetres", "um2", 2e6),
        ("3 pJ*ns", "J*s", 3e-21),
        ("2 gigabytes per second", "B/s", 2e9),
        ("\u20131e\u22123 hours", "s", -3.6),
        ("200mJ", unit_of_name("energy_j"), 0.2),
    ],
)
def test_a_quantity_is_read_to_the_last_digit(text, unit, expected):
    assert read_quantity(text, unit) == expected


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("94ps", "J"),
        ("94ps", ""),
        ("5um", "m2"),
        ("5m", "s"),
        ("5M", "s"),
        ("5 mb", "B"),
        ("5 GBPS", "B/s"),
        ("5 Mw", "W"),
        ("12 cycles", "s"),
        ("0,125", ""),
        ("1,5", ""),
        ("1.2.3", ""),
        ("information", ""),
        ("", "s"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, unit):
    with pytest.raises(UnitError):
        read_quantity(text, unit)
