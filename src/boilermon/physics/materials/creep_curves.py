"""Mean and minimum creep-rupture curves of the built-in steels.

The figures come from public third-party copies of the standards, not from the standards. Check a
steel against its standard before relying on it. Each curve is marked as one of:

- fitted: least squares through the standard's mean strengths
- converted: published coefficients in SI; the ranges are our choice
- derived: fitted to 1.5 times the allowable stress; that factor is recalled and unverified
- recalled: based on recalled strengths (X8CrNiNb16-13) or temperatures (T23); unverified

WRC 541 publishes minimum curves. Every other minimum curve is the mean curve at 80 % of the stress.
"""

from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.creep import CreepCurves, RuptureCurve

_EN, _WRC = "EN 10216-2", "WRC 541"


def _curve(
    c: float,
    coefficients: tuple[float, float, float, float],
    range_c: tuple[float, float],
    range_mpa: tuple[float, float],
) -> RuptureCurve:
    range_k = (range_c[0] + ZERO_CELSIUS_K, range_c[1] + ZERO_CELSIUS_K)
    return RuptureCurve(c, coefficients, range_k, (range_mpa[0] * 1e6, range_mpa[1] * 1e6))


CREEP_CURVES: dict[str, CreepCurves] = {
    "12Cr1MoV": CreepCurves(
        _curve(24.6504, (34575.56, -4306.92, -445.4, 0.0), (500, 620), (43.5, 169.5)),
        _curve(24.6504, (34153.99, -4393.25, -445.4, 0.0), (500, 620), (34.8, 135.6)),
        "RD 10-249-98",
        "derived",
    ),
    "16Mo3": CreepCurves(
        _curve(23.0238, (40484.72, -26000.24, 13426.4, -2558.0), (450, 550), (25, 298)),
        _curve(23.0238, (38088.8, -23470.01, 12682.71, -2558.0), (450, 550), (20, 238.4)),
        _EN,
        "fitted",
    ),
    "C-0.5Mo": CreepCurves(
        _curve(18.72537, (23857.2, -2750.12, 0.0, 0.0), (450, 550), (30, 500)),
        _curve(19.007756, (23857.2, -2750.12, 0.0, 0.0), (450, 550), (25, 422)),
        _WRC,
        "converted",
    ),
    "T11": CreepCurves(
        _curve(21.55, (28854.22, -3539.03, -190.93, 0.0), (480, 600), (26, 254)),
        _curve(22.0548, (28854.22, -3539.03, -190.93, 0.0), (480, 600), (20, 208)),
        _WRC,
        "converted",
    ),
    "T12": CreepCurves(
        _curve(18.9573, (35960.38, -22330.13, 10995.81, -2032.68), (450, 600), (20, 377)),
        _curve(18.9573, (33897.78, -20256.19, 10404.85, -2032.68), (450, 600), (16, 301.6)),
        _EN,
        "fitted",
    ),
    "T22": CreepCurves(
        _curve(18.1529, (33490.93, -17436.29, 8167.76, -1601.72), (450, 600), (28, 308)),
        _curve(18.1529, (31876.43, -15898.34, 7702.09, -1601.72), (450, 600), (22.4, 246.4)),
        _EN,
        "fitted",
    ),
    "T22-WRC": CreepCurves(
        _curve(18.9181, (28323.1, -4661.11, 0.0, 0.0), (480, 620), (27, 236)),
        _curve(19.565607, (28323.1, -4661.11, 0.0, 0.0), (480, 620), (20, 186)),
        _WRC,
        "converted",
    ),
    "T23": CreepCurves(
        _curve(21.6084, (-71106.19, 126603.24, -53860.34, 7030.92), (480, 600), (79, 275)),
        _curve(21.6084, (-59336.5, 116362.12, -51816.24, 7030.92), (480, 600), (63.2, 220)),
        _EN,
        "recalled",
    ),
    "T91": CreepCurves(
        _curve(31.3799, (70929.93, -51007.45, 24787.29, -4567.69), (500, 670), (36, 289)),
        _curve(31.3799, (66215.43, -46331.87, 23459.33, -4567.69), (500, 670), (28.8, 231.2)),
        _EN,
        "fitted",
    ),
    "T91-WRC": CreepCurves(
        _curve(30.36423, (33885.27, 4021.77, -2855.3, 0.0), (520, 650), (41, 241)),
        _curve(30.886006, (33885.27, 4021.77, -2855.3, 0.0), (520, 650), (33, 218)),
        _WRC,
        "converted",
    ),
    "T92": CreepCurves(
        _curve(26.2991, (72026.19, -63453.28, 32889.76, -6130.02), (520, 650), (48, 272)),
        _curve(26.2991, (66180.24, -57251.3, 31107.58, -6130.02), (520, 650), (38.4, 217.6)),
        _EN,
        "fitted",
    ),
    "TP304H": CreepCurves(
        _curve(15.52195, (28722.09, -5406.56, 0.0, 0.0), (570, 750), (24, 185)),
        _curve(16.145903, (28722.09, -5406.56, 0.0, 0.0), (570, 750), (18, 148)),
        _WRC,
        "converted",
    ),
    "TP347H": CreepCurves(
        _curve(13.65, (31237.1, -16446.83, 7764.19, -1595.69), (570, 750), (21, 214)),
        _curve(14.17, (31237.1, -16446.83, 7764.19, -1595.69), (570, 750), (16, 181)),
        _WRC,
        "converted",
    ),
    "X8CrNiNb16-13": CreepCurves(
        _curve(14.9984, (26015.54, -7631.35, 3697.85, -991.6), (580, 700), (27, 182)),
        _curve(14.9984, (25309.81, -6942.57, 3409.56, -991.6), (580, 700), (21.6, 145.6)),
        "EN 10216-5",
        "recalled",
    ),
}
