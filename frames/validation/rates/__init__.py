"""`diagnose_rates`: measured angular velocities against an attitude history.

Every reading of the measurements has the form ``omega(t) = B(t) (scale P m(t + delay) - bias)``: P reorders,
negates or turns the numbers m, and B takes what they really are into the claimed axes. That is linear in
``scale P`` and in the bias, so at one delay a small table of integrals for each B tests them all. Turns over
windows of time are compared, not rates, because differencing would magnify the noise of the attitudes.
"""

from frames.validation.rates.diagnosis import RateDiagnosis, diagnose_rates

__all__ = ["RateDiagnosis", "diagnose_rates"]
