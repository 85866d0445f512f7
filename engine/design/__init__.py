"""A profile in, ready detectors out: bounds, commissioning and identification."""
