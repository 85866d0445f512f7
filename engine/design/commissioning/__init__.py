"""Fitting the commissioned detector to one rig, and the set-point programmes that serve it."""

from engine.design.commissioning.procedure import commission, commission_simulator
from engine.design.commissioning.programmes import commissioning_sequence, plan_probe
from engine.design.commissioning.summary import fit_report, fit_residuals, smallest_fault

__all__ = [
    "commission",
    "commission_simulator",
    "commissioning_sequence",
    "fit_report",
    "fit_residuals",
    "plan_probe",
    "smallest_fault",
]
