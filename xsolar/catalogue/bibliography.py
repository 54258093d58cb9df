"""The works that the package and its manual cite. A DOI is given only where it was confirmed."""

from typing import NamedTuple


class Work(NamedTuple):
    """One entry of the bibliography."""

    #: How a text, or the source of a model, cites it.
    key: str
    reference: str
    doi: str = ""


WORKS = (
    Work(
        "Adhikari et al. 2013",
        "Adhikari, K. R., Bhattarai, B. K. and Gurung, S. (2013). Estimation of global solar "
        "radiation for four selected sites in Nepal using sunshine hours, temperature and relative "
        "humidity. Journal of Power and Energy Engineering 1(3).",
    ),
    Work(
        "Adhikari et al. 2014",
        "Adhikari, K. R., Gurung, S. and Bhattarai, B. K. (2014). Empirical model based on "
        "meteorological parameters to estimate the global solar radiation in Nepal. "
        "BIBECHANA 11, 25–33.",
    ),
    Work(
        "Allen et al. 1998",
        "Allen, R. G., Pereira, L. S., Raes, D. and Smith, M. (1998). Crop evapotranspiration: "
        "guidelines for computing crop water requirements. FAO Irrigation and Drainage Paper 56 "
        "(FAO-56). FAO, Rome.",
    ),
    Work(
        "Ångström 1924",
        "Ångström, A. (1924). Solar and terrestrial radiation. Quarterly Journal of the Royal "
        "Meteorological Society 50(210), 121–126.",
        "10.1002/qj.49705021008",
    ),
    Work(
        "Bakirci 2009",
        "Bakirci, K. (2009). Correlations for estimation of daily global solar radiation with "
        "hours of bright sunshine in Turkey. Energy 34(4), 485–501.",
    ),
    Work(
        "MetSim",
        "Bennett, A. R., Hamman, J. and Nijssen, B. (2020). MetSim: a Python package for "
        "estimation and disaggregation of meteorological data. Journal of Open Source Software "
        "5(47), 2042.",
        "10.21105/joss.02042",
    ),
    Work(
        "sirad",
        "Bojanowski, J. S. (2016). sirad: functions for calculating daily solar radiation and "
        "evapotranspiration. R package, version 2.3-3.",
        "10.32614/CRAN.package.sirad",
    ),
    Work(
        "Bristow and Campbell 1984",
        "Bristow, K. L. and Campbell, G. S. (1984). On the relationship between incoming solar "
        "radiation and daily maximum and minimum temperature. Agricultural and Forest Meteorology "
        "31(2), 159–166.",
        "10.1016/0168-1923(84)90017-0",
    ),
    Work(
        "Cengiz et al. 1981",
        "Cengiz, H. S., Gregory, J. M. and Sebaugh, J. L. (1981). Solar radiation prediction from "
        "other climatic variables. Transactions of the ASAE 24, 1269–1272.",
    ),
    Work(
        "Collares-Pereira and Rabl",
        "Collares-Pereira, M. and Rabl, A. (1979). The average distribution of solar radiation: "
        "correlations between diffuse and hemispherical and between daily and hourly insolation "
        "values. Solar Energy 22(2), 155–164.",
        "10.1016/0038-092X(79)90100-2",
    ),
    Work(
        "Duffie and Beckman 2013",
        "Duffie, J. A. and Beckman, W. A. (2013). Solar Engineering of Thermal Processes, 4th "
        "edition. Wiley.",
        "10.1002/9781118671603",
    ),
    Work(
        "El-Metwally 2005",
        "El-Metwally, M. (2005). Sunshine and global solar radiation estimation at different sites "
        "in Egypt. Journal of Atmospheric and Solar-Terrestrial Physics 67, 1331–1342.",
    ),
    Work(
        "Gana and Akpootu 2013",
        "Gana, N. N. and Akpootu, D. O. (2013). Estimation of global solar radiation using four "
        "sunshine based models in Kebbi, North-Western, Nigeria.",
    ),
    Work(
        "Gupta et al. 2009",
        "Gupta, H. V., Kling, H., Yilmaz, K. K. and Martinez, G. F. (2009). Decomposition of the "
        "mean squared error and NSE performance criteria: implications for improving hydrological "
        "modelling. Journal of Hydrology 377(1–2), 80–91.",
        "10.1016/j.jhydrol.2009.08.003",
    ),
    Work(
        "Hargreaves and Samani 1982",
        "Hargreaves, G. H. and Samani, Z. A. (1982). Estimating potential evapotranspiration. "
        "Journal of the Irrigation and Drainage Division 108(3), 225–230.",
        "10.1061/JRCEA4.0001390",
    ),
    Work(
        "Hoyer and Hamman 2017",
        "Hoyer, S. and Hamman, J. (2017). xarray: N-D labeled arrays and datasets in Python. "
        "Journal of Open Research Software 5(1), 10.",
        "10.5334/jors.148",
    ),
    Work(
        "Joshi et al. 2021",
        "Joshi, U., Shrestha, P. M., Maharjan, S., Maharjan, B., Chapagain, N. P., Karki, I. B. "
        "and Poudyal, K. N. (2021). Estimation of solar energy using different empirical models at "
        "Mid Hill, Nepal. Journal of Nepal Physical Society 7(2), 42–48.",
        "10.3126/jnphyssoc.v7i2.38621",
    ),
    Work(
        "Kimball et al. 1997",
        "Kimball, J. S., Running, S. W. and Nemani, R. (1997). An improved method for estimating "
        "surface humidity from daily minimum temperature. Agricultural and Forest Meteorology "
        "85(1–2), 87–98.",
        "10.1016/S0168-1923(96)02366-0",
    ),
    Work(
        "Klein 1977",
        "Klein, S. A. (1977). Calculation of monthly average insolation on tilted surfaces. Solar "
        "Energy 19(4), 325–329.",
        "10.1016/0038-092X(77)90001-9",
    ),
    Work(
        "Mahmood and Hubbard 2002",
        "Mahmood, R. and Hubbard, K. G. (2002). Effect of time of temperature observation and "
        "estimation of daily solar radiation for the Northern Great Plains, USA. Agronomy Journal "
        "94, 723–733.",
    ),
    Work(
        "Nash and Sutcliffe 1970",
        "Nash, J. E. and Sutcliffe, J. V. (1970). River flow forecasting through conceptual "
        "models, part I: a discussion of principles. Journal of Hydrology 10(3), 282–290.",
        "10.1016/0022-1694(70)90255-6",
    ),
    Work(
        "Ögelman et al. 1984",
        "Ögelman, H., Ecevit, A. and Tasdemiroglu, E. (1984). A new method for estimating solar "
        "radiation from bright sunshine data. Solar Energy 33, 619–625.",
    ),
    Work(
        "Okabe and Ito",
        "Okabe, M. and Ito, K. (2008). Color Universal Design (CUD): how to make figures and "
        "presentations that are friendly to colorblind people.",
    ),
    Work(
        "Perez",
        "Perez, R., Ineichen, P., Seals, R., Michalsky, J. and Stewart, R. (1990). Modeling "
        "daylight availability and irradiance components from direct and global irradiance. "
        "Solar Energy 44(5), 271–289.",
    ),
    Work(
        "Prescott 1940",
        "Prescott, J. A. (1940). Evaporation from a water surface in relation to solar radiation. "
        "Transactions of the Royal Society of South Australia 64, 114–118.",
    ),
    Work(
        "Sarsah and Uba 2013",
        "Sarsah, E. A. and Uba, F. A. (2013). Empirical correlations for the estimation of global "
        "solar radiation using meteorological data in Wa, Ghana. Advances in Applied Science "
        "Research 4(4), 63–71.",
    ),
    Work(
        "Spencer 1971",
        "Spencer, J. W. (1971). Fourier series representation of the position of the sun. Search "
        "2(5), 172.",
    ),
    Work(
        "JRC MARS",
        "Supit, I. and van Kappel, R. R. (1998). A simple method to estimate global radiation. "
        "Solar Energy 63, 147–160.",
    ),
    Work(
        "Thornton and Running 1999",
        "Thornton, P. E. and Running, S. W. (1999). An improved algorithm for estimating incident "
        "daily solar radiation from measurements of temperature, humidity, and precipitation. "
        "Agricultural and Forest Meteorology 93, 211–228.",
        "10.1016/S0168-1923(98)00126-9",
    ),
    Work(
        "Tiwari and Sangeeta 1997",
        "Tiwari and Sangeeta (1997). Solar Energy 24(6), 89–95, as cited by Gana and Akpootu.",
    ),
    Work(
        "Willmott 1981",
        "Willmott, C. J. (1981). On the validation of models. Physical Geography 2(2), 184–194.",
        "10.1080/02723646.1981.10642213",
    ),
)


def works_cited(text: str) -> list[Work]:
    """The works that a text cites, in the order of their authors."""
    return [work for work in WORKS if work.key in text]
