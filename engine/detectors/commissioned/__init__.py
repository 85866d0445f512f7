"""The commissioned detector: the three tanks' water balances on a model fitted to one rig."""

from engine.detectors.commissioned.detector import CommissionedDetector

__all__ = ["CommissionedDetector"]
