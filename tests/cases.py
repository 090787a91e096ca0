"""Layouts and sweeps that many tests share."""

import warnings

import fhtstudy as fht

SINGLE = fht.Layout([0.0], name="single")
THREE = fht.Layout([-0.6, 0.4, 0.75], [1, 1.25, 1.5], name="three_targets")


def quiet_sweep(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=fht.AccuracyWarning):
        return fht.sweep(*arguments, **options)
