"""Boiler physics as functions over arrays, with no I/O and no configuration objects.

Units are SI unless a name ends in another (``_h``, ``_c``). Fractions run from 0 to 1. Bad plant
data gives NaN, and NaN input gives NaN.

The docstring of a formula gives its equation, the units, a "Range:" paragraph (where the formula
holds, and what happens outside it) and its source under "References". A method may leave the last
two to its class. "Unverified" marks what was recalled or substituted and not checked against a
source. No standard was available at first hand, so no conformity to one is claimed.

References
----------
Asgaryan (2013): M. Asgaryan, Prediction of the remaining service life of superheater and reheater
tubes in coal-biomass fired power plants. PhD thesis, Cranfield University.

Lim (2013): E. Lim Chui Seng, Evaluation of High Temperature Boiler Tubes Using Iterative Analytical
Approach. Project report, Universiti Tunku Abdul Rahman.

Plaza (2013): P. Plaza, The Development of a Slagging and Fouling Predictive Methodology for Large
Scale Pulverised Boilers Fired with Coal/Biomass Blends. PhD thesis, Cardiff University.

Sobota: T. Sobota, Increasing the Performance and Reliability of Power Boiler by Monitoring Thermal
and Strength Parameters. Cracow University of Technology.

Tallermo (2006): H. Tallermo et al., Assessment of Remaining Life of Austenitic Steel Superheater
Tubes in Pulverized Fired Oil Shale Boilers, Part II. Journal of Corrosion Science and Engineering
10, preprint 8.
"""
