"""Is a series white, is it independent, and how heavy are its tails?"""

from ._acf_bound import stable_acf_bound
from ._correlation import acf, pacf
from ._independence import independence_test
from ._portmanteau import ljung_box, mcleod_li
from ._tails import hill

__all__ = ["acf", "hill", "independence_test", "ljung_box", "mcleod_li", "pacf", "stable_acf_bound"]
