"""When an error deserves a warning. It stands alone, so that a run need not load the properties."""

NOTABLE = 0.01  # of the quantity
