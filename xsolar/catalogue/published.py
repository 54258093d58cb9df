"""The models of the literature, with every set of coefficients that their sources print."""

from xsolar.catalogue import curves
from xsolar.catalogue.records import INTERCEPT, Model, linear, nonlinear

#: The sunshine fraction, which most of these models use.
S = "sunshine_fraction"


def _joshi(name: str, number: int, *terms: str, lumle: tuple[float, ...]) -> Model:
    """Make Joshi's model M-``number``, with the coefficients that were fitted at Lumle."""
    source = f"Joshi et al. 2021, M-{number}"
    return linear(
        name, INTERCEPT, *terms, source=source, made_for="daily", published={"lumle": lumle}
    )


# Sarsah and Uba's eq. 8 to 23 as printed, with 0 for a term that an equation lacks.
_SARSAH_RUNNERS_UP = linear(
    "sarsah_uba",
    *(INTERCEPT, "humidity", S, "sin_declination", "tmean", "soil_temperature", "h0", "theta"),
    target="radiation",
    published={
        "wa_eq8": (-1.540, 0, 44.3, 1.96, 0.014, 0, 0, 0),
        "wa_eq9": (-1.460, 0.007, 44.5, 2.00, 0, 0.008, 0, 0),
        "wa_eq10": (-1.460, 0.007, 44.5, 2.00, 0, 0.008, 0, 0),
        "wa_eq11": (-2.030, 0.007, 44.4, 1.84, 0.003, 0, 0.022, 0),
        "wa_eq12": (-1.510, 0.008, 44.4, 1.95, 0.016, -0.004, 0, 0),
        "wa_eq13": (-1.110, 0.006, 44.6, 1.92, 0.002, 0, 0, -0.114),
        "wa_eq14": (-1.090, 0.006, 44.6, 1.92, 0, 0.001, 0, -0.121),
        "wa_eq15": (-2.050, 0.007, 44.5, 1.83, 0, 0.001, 0.024, 0),
        "wa_eq16": (0.191, 0, 45.0, 1.90, -0.045, 0.019, 0, -0.422),
        "wa_eq17": (-1.090, 0.006, 44.6, 1.92, 0, 0.001, 0, -0.121),
        "wa_eq18": (-2.020, 0.007, 44.5, 1.84, 0.003, 0, 0.022, 0),
        "wa_eq19": (-1.110, 0.006, 44.6, 1.92, 0.002, 0, 0, -0.114),
        "wa_eq20": (-1.690, 0.006, 44.5, 1.85, 0, 0, 0.016, -0.056),
        "wa_eq21": (0.070, 0, 45.0, 1.89, -0.046, 0.018, 0.004, -0.412),
        "wa_eq22": (-1.680, 0.006, 44.6, 1.85, 0, 0, 0.017, -0.058),
        "wa_eq23": (-1.680, 0.006, 44.6, 1.85, 0, 0, 0.017, -0.057),
    },
)

MODELS = (
    linear(
        "angstrom_prescott",
        *(INTERCEPT, S),
        source="Ångström 1924; Prescott 1940",
        published={
            "fao56": (0.25, 0.50),
            # Adhikari et al. 2014, Table 2
            "biratnagar": (0.301, 0.164),
            "kathmandu": (0.364, 0.280),
            "pokhara": (0.442, 0.169),
            "jumla": (0.383, 0.394),
            # Gana and Akpootu 2013, eq. 14
            "kebbi": (0.3513, 0.4198),
            # Joshi et al. 2021, M-1
            "lumle": (0.27, 0.526),
        },
    ),
    linear(
        "ogelman",
        *(INTERCEPT, S, "sunshine_fraction_squared"),
        source="Ögelman et al. 1984; Gana and Akpootu 2013, eq. 10",
        made_for="monthly",
        published={"kebbi": (0.1195, 1.232, -0.694)},
    ),
    linear(
        "cubic",
        *(INTERCEPT, S, "sunshine_fraction_squared", "sunshine_fraction_cubed"),
        source="common in the literature",
    ),
    nonlinear(
        "el_metwally",
        "K = a^(1/s)",
        curves.EL_METWALLY,
        S,
        source="El-Metwally 2005; Gana and Akpootu 2013, model 3",
        made_for="monthly",
        published={"kebbi": (0.747,)},
    ),
    nonlinear(
        "bakirci",
        "K = a s^b",
        curves.BAKIRCI,
        S,
        source="Bakirci 2009; Gana and Akpootu 2013, eq. 12",
        made_for="monthly",
        # As printed in eq. 17. They are the exponential fit's numbers, and give half the truth.
        published={"kebbi": (0.392, 0.714)},
    ),
    nonlinear(
        "exponential",
        "K = a exp(b s)",
        curves.EXPONENTIAL,
        S,
        source="Gana and Akpootu 2013, the fit behind eq. 17",
        made_for="monthly",
        published={"kebbi": (0.392, 0.714)},
    ),
    nonlinear(
        "power_offset", "K = a + b s^c", curves.POWER_OFFSET, S, source="common in the literature"
    ),
    nonlinear(
        "tiwari_sangeeta",
        "K = (−0.110 + 0.235 cos φ + 0.323 s) + (1.449 − 0.553 cos φ − 0.694 s) s",
        curves.TIWARI_SANGEETA,
        *(S, "cos_latitude"),
        source="Tiwari and Sangeeta 1997; Gana and Akpootu 2013, eq. 7–8",
        made_for="monthly",
    ),
    _joshi("garcia", 2, "range_per_day_length", lumle=(0.083, 0.621)),
    _joshi("swartman_ogunlade", 3, S, "humidity", lumle=(0.157, 0.56, 0.001)),
    _joshi("joshi_m4", 4, S, "temperature_range", lumle=(0.253, 0.51, 0.003)),
    _joshi("joshi_m5", 5, S, "tmax", lumle=(0.246, 0.534, 0.001)),
    _joshi("olomiyesan_oyedum", 6, S, "range_per_day_length", lumle=(0.247, 0.495, 0.055)),
    _joshi("abdalla", 7, S, "tmax", "humidity", lumle=(0.153, 0.561, 0.001, 0.001)),
    _joshi("joshi_m8", 8, S, "temperature_range", "humidity", lumle=(0.046, 0.542, 0.007, 0.002)),
    _joshi(
        "joshi_m9", 9, S, "range_per_day_length", "humidity", lumle=(0.003, 0.523, 0.118, 0.0023)
    ),
    linear(
        "adhikari_2013",
        *(INTERCEPT, S, "temperature_ratio", "log_humidity"),
        source="Adhikari et al. 2013, eq. 1",
        published={
            "biratnagar": (-2e-07, 0.162, 1.032, -0.168),
            "kathmandu": (-1e-04, 0.324, -0.09, 0.08),
            "pokhara": (-8e-06, 0.337, -0.21, 0.120),
            "jumla": (-1.4e-06, 0.384, 0.40, -0.001),
        },
    ),
    linear(
        "adhikari_2014",
        *(INTERCEPT, "tmax", "tmax_squared", "humidity_max"),
        source="Adhikari et al. 2014, eq. 1",
        published={
            "biratnagar": (0.355, 0.024, -0.00038, -0.0039),
            "kathmandu": (0.677, 0.025, -0.00062, -0.0046),
            "pokhara": (0.301, 0.029, -0.00054, -0.0019),
            "jumla": (0.894, 0.009, -0.00023, -0.0049),
        },
    ),
    linear(
        "sarsah_uba",
        *(INTERCEPT, "humidity", S, "sin_declination"),
        target="radiation",
        source="Sarsah and Uba 2013, eq. 7",
        made_for="monthly",
        published={"wa": (-1.350, 0.007, 44.800, 2.000)},
        extended=_SARSAH_RUNNERS_UP,
    ),
    linear(
        "hargreaves_samani",
        "sqrt_temperature_range",
        source="Allen et al. 1998 (FAO-56), eq. 50",
        published={"fao56": (0.16,), "fao56_inland": (0.16,), "fao56_coast": (0.19,)},
    ),
    linear(
        "hargreaves",
        *("h0_sqrt_range", INTERCEPT),
        target="radiation",
        source="as in the R package sirad",
        made_for="daily",
    ),
    linear(
        "supit",
        *("h0_sqrt_range", "h0_sqrt_clear", INTERCEPT),
        target="radiation",
        source="as in the R package sirad and JRC MARS",
        made_for="daily",
    ),
    nonlinear(
        "bristow_campbell",
        "K = a (1 − exp(−b D^c))",
        curves.BRISTOW_CAMPBELL,
        "overnight_range",
        source="Bristow and Campbell 1984",
        made_for="daily",
    ),
    nonlinear(
        "thornton_running",
        "K = (τ − 6.1e−5 e) (1 − 0.9 exp(−B ΔT^1.5)), times 0.75 on a wet day",
        curves.IDENTITY,
        "thornton_running",
        source="Thornton and Running 1999, as in MTCLIM",
        made_for="daily",
    ),
    nonlinear(
        "mahmood_hubbard",
        "H = (0.182 ΔT^0.69 I^0.91 − 2.4999)/0.8023",
        curves.IDENTITY,
        "mahmood_hubbard",
        source="Mahmood and Hubbard 2002, as in the R package sirad",
        made_for="daily",
    ),
)
