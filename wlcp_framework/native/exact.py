"""Sums of products that keep what each rounding loses."""

from wlcp_framework.native.jit import exact_kernel

_SPLITTER = 2.0**27 + 1  # Splits a double into two halves whose products are exact.


@exact_kernel
def plus_product(total: float, a: float, b: float) -> tuple[float, float]:
    """total + ab as rounded, and the rounding error, by Dekker's product and Knuth's sum."""
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    lost = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    rounded = total + product
    part = rounded - total
    return rounded, lost + ((total - (rounded - part)) + (product - part))


@exact_kernel
def _halves(value: float) -> tuple[float, float]:
    high = _SPLITTER * value - (_SPLITTER * value - value)
    return high, value - high
