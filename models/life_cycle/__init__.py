"""The design or retrofit of least life-cycle cost (Takahashi, Der Kiureghian and Ang 2002; Wen and Kang 2001)."""

from .model import LifeCycle

__all__ = ["LifeCycle"]
