"""The model of Kunihama and Dunson (2014), as published."""

from pycmi.models.kunihama_dunson.model import KunihamaDunson
from pycmi.models.kunihama_dunson.prior import KunihamaDunsonPrior

__all__ = ["KunihamaDunson", "KunihamaDunsonPrior"]
