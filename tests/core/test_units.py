import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core import InputError
from engine.core import dimensions as dim
from engine.core.units import conversion, parse_quantity


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("1.43 in", dim.LENGTH, 0.036322),
        ('1.43"', dim.LENGTH, 0.036322),
        ("1,43 inches", dim.LENGTH, 0.036322),
        ("1,250.5 ft", dim.LENGTH, 381.1524),
        ("−2e1mm", dim.LENGTH, -0.02),
        ("1 g", dim.ACCELERATION, 9.80665),
        ("1 mg", dim.ACCELERATION, 9.80665e-3),
        ("1 m/s2", dim.ACCELERATION, 1),
        ("1 g/m", dim.MASS_PER_LENGTH, 1e-3),
        ("3 kNm²", dim.BENDING_STIFFNESS, 3000),
        ("3 N m^2", dim.BENDING_STIFFNESS, 3),
        ("1 lb-in^2", dim.BENDING_STIFFNESS, 4.4482216 * 0.0254**2),
        ("725 lb", dim.FORCE, 3224.96),
        ("1 lb/ft", dim.MASS_PER_LENGTH, 1.488164),
        ("1 lb/ft", dim.FORCE_PER_LENGTH, 14.5939),
        ("52 ksi", dim.STRESS, 358.5274e6),
        ("207 Gpa", dim.MODULUS, 207e9),
        ("2 knots", dim.SPEED, 1.028889),
        ("1 gauss", dim.FLUX_DENSITY, 1e-4),
        ("1 mT", dim.FLUX_DENSITY, 1e-3),
        ("3.14159265 rad", dim.ANGLE, 180),
        ("50 degF", dim.TEMPERATURE, 10),
        ("2 %", dim.NUMBER, 0.02),
        ("1.2 kS/s", dim.FREQUENCY, 1200),
        *(
            (f"1 {unit}", dim.STRAIN, 1e-6)
            for unit in ("microstrain", "µε", "με", "uE", "µm/m", "um/m", "ustrain")
        ),
        ("1 strain", dim.STRAIN, 1),
    ],
)
def test_quantities(text, dimension, expected):
    assert parse_quantity(text, dimension) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "dimension", "cause"),
    [
        ("1,430 in", dim.LENGTH, "could mean 1.430 or 1430"),
        ("3 furlongz", dim.LENGTH, "'furlongz' is unknown"),
        ("3 kg", dim.LENGTH, "not a unit of length"),
        ("1 mV/V", dim.STRAIN, "electrical signal"),
        ("1 rad/s", dim.FREQUENCY, "not a unit of frequency"),
        ("1 m^9^9^9", dim.LENGTH, "unknown"),
        ("1e999", dim.LENGTH, "not a finite number"),
        (float("nan"), dim.LENGTH, "not a finite number"),
        (True, dim.LENGTH, "not a number"),
    ],
)
def test_refusals(value, dimension, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(value, dimension)


@given(st.text("0123456789.,e-+ */^()mkgNin°µ%²", max_size=12))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        assert abs(parse_quantity(text, dim.LENGTH)) < float("inf")
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    "dimension",
    [d for d in vars(dim).values() if isinstance(d, dim.Dimension) and d.base and d is not dim.PER_YEAR],
)
def test_the_units_that_are_shown_agree_with_pint(dimension):
    for symbol, size in (dimension.si, dimension.us):
        # The brackets take it past the short cut for known symbols.
        assert conversion(f"[{symbol}]", dimension)[0] == pytest.approx(size)


def test_numbers_and_lives_read_as_people_say_them():
    assert [dim.format_number(x) for x in (90.165, 0.0012345, 12345.6, 9.996, 1.2e-7, None)] == [
        "90.2", "0.00123", "12346", "10.0", "1.20e-7", "–",
    ]  # fmt: skip
    assert [dim.format_life(y) for y in (1 / 134.688, 41.3, 1e-4)] == ["2.7 days", "41 years", "53 minutes"]
    assert dim.LENGTH.format(90.165, "us") == "296 ft"
