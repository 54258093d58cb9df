"""All the names and words that xsolar knows, as data. Lists of words are separated by spaces.

`ROLES` has the names that give a variable its role by themselves. `WORDS` has the words of which
ordinary headings are made. `KEY_NAMES` has the names of the columns that say when and where.
"""

from typing import NamedTuple

from xsolar.inputs import units


class Role(NamedTuple):
    """Recognition rules. Lists are space-separated, and the first name is the usual one."""

    quantity: units.Quantity
    names: str
    standard_names: str = ""
    #: The cell method over time that tells this role from others of the same standard name.
    statistic: str = ""
    #: A pattern in the standard name that rules a variable out, whatever it is called.
    never: str = ""


_AIR = "air_temperature"
ROLES = {
    "radiation": Role(
        units.RADIATION,
        "rsds radiation ssrd avg_sdswrf msdwswrf qq ghi surface_solar_radiation_downwards "
        "surface_solar_radiation_downwards_hourly surface_solar_radiation_downwards_sum "
        "mean_surface_downward_short_wave_radiation_flux",
        "surface_downwelling_shortwave_flux_in_air surface_downwelling_shortwave_flux "
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air "
        "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time",
        never="net_|toa_|clear_sky|direct|diffuse|upwelling|longwave",
    ),
    "sunshine": Role(units.DURATION, "sund sunshine", "duration_of_sunshine"),
    "tmax": Role(
        units.TEMPERATURE,
        "tasmax tmax mx2t tx temperature_2m_max "
        "maximum_2m_temperature_since_previous_post_processing",
        _AIR,
        "maximum",
    ),
    "tmin": Role(
        units.TEMPERATURE,
        "tasmin tmin mn2t tn temperature_2m_min "
        "minimum_2m_temperature_since_previous_post_processing",
        _AIR,
        "minimum",
    ),
    "tmean": Role(
        units.TEMPERATURE, "tas tmean t2m tg temp_air 2m_temperature temperature_2m", _AIR, "mean"
    ),
    "soil_temperature": Role(
        units.TEMPERATURE, "tsl soil_temperature stl1 soil_temperature_level_1", "soil_temperature"
    ),
    "humidity": Role(
        units.PERCENT, "hurs humidity hu relative_humidity", "relative_humidity", "mean", "specific"
    ),
    "humidity_max": Role(units.PERCENT, "hursmax humidity_max", "relative_humidity", "maximum"),
    "cloud": Role(units.FRACTION, "clt cloud tcc total_cloud_cover", "cloud_area_fraction"),
    "precipitation": Role(
        units.PRECIPITATION,
        "pr precipitation tp rr prcp total_precipitation total_precipitation_sum",
        "precipitation_flux precipitation_amount lwe_precipitation_rate "
        "lwe_thickness_of_precipitation_amount thickness_of_rainfall_amount",
    ),
    "latitude": Role(units.ANGLE, "lat latitude", "latitude", never="grid_|projection_"),
    "longitude": Role(units.ANGLE, "lon longitude", "longitude", never="grid_|projection_"),
    "elevation": Role(
        units.HEIGHT,
        "elevation orog altitude",
        "surface_altitude altitude height_above_mean_sea_level",
        never="angle",
    ),
    "h0": Role(units.RADIATION, "h0"),
    "day_length": Role(units.DURATION, "day_length"),
    "sunshine_fraction": Role(units.FRACTION, "sunshine_fraction"),
    # A satellite's or a reanalysis' radiation: on the step itself, in its month and in its calendar
    # month. These have no standard name, so that none is ever taken for a measurement.
    "background": Role(units.RADIATION, "background"),
    "background_month": Role(units.RADIATION, "background_month"),
    "background_level": Role(units.RADIATION, "background_level"),
    "background_weight": Role(units.FRACTION, "background_weight"),
}

#: The roles that say where a station is.
POSITION = ("latitude", "longitude", "elevation")

#: What a word of a heading means, and its spellings without case or accents. Those after a bar
#: are the codes of providers. Words that mean "" leave the quantity as it is.
WORDS = {
    "radiation": """radiation rad irradiation irradiance exposure solar global globale shortwave
        solrad ghi gsr rs rg sr swdown rayonnement radiacion radiacao radiazione solaire radiasi
        irradiacion irradiacao irradiancia strahlung globalstrahlung straling irradians 일사합
        일사량 全天日射量 辐射 辐射量 輻射 日射量 曝辐量 太阳 |
        srad radn slr swin allskysfcswdwn gre000d0 fgstrahl glbliradamt irrad glot""",
    "sun": """sunshine sun sunhours sunhrs sunhr sunh ssh ssd bss bssh ss shine ensoleillement
        soleil heliofania brillo brilho sol eliofania sonnenscheindauer zonneschijnduur solskenstid
        penyinaran guneslenme 일조합 일조시간 日照 日照時間 日照时间 日照时数 日照時數 |
        tsun cs24hrsundur sre000d0 sdk sdstrahl""",
    "insolation": "insolation insolacion insolacao insol",
    "temperature": """temperature temperatures temp tmp t ta tc tair airtemp tavg tave tmed tmean
        tmoy tmedia temperatura temperaturas temperatur temperatuur suhu lufttemperatur 평균기온
        気温 气温 氣溫 温度 | t2m tre200d0 tmk""",
    "temperature max": """tmax maxt maxtemp tempmax tx tmx tmaxima hochsttemperatur
        maximumtemperatuur 최고기온 最高温 | tmpmax tre200dx txk""",
    "temperature min": """tmin mint mintemp tempmin tn tmn tminima tiefsttemperatur
        minimumtemperatuur 최저기온 最低温 | tmpmin tre200dn tnk""",
    "max": """max maximum maxi maxima maximas maximo maximale maximales massima maksimum highest
        最高 最大""",
    "min": "min minimum mini minima minimas minimo minimale minimales lowest 最低 最小",
    "soil": "soil",
    "humidity": """humidity hum rh relhum rhmean humidite humedad hr umidade umid ur vochtigheid
        kelembapan kelembaban luftfuktighet luftfeuchtigkeit feuchte umidita 평균습도 湿度 濕度 |
        rhum rh2m ure200d0 upm""",
    "humidity max": "rhmax hrmax urmax",
    "cloud": """cloud cloudiness cloudcover nebulosite nebulosidade nubosidad bewolking bewolkung
        평균전운량 云量 雲量 | cc nto000d0""",
    "rain": """rain rainfall precipitation precip prec prc prcp ppt pp rf rr pluie pluies
        precipitations pluviometrie lluvia lluvias precipitacion precipitaciones precipitacao
        chuva niederschlag neerslag hujan nederbordsmangd precipitazione pioggia 일강수량 降水
        降水量 降雨 降雨量 雨量 | prectot prectotcorr rre150d0 rsk drf""",
    "": """daily monthly mean avg average ave total tot sum amount amt duration dur cover air dry
        bulb relative rel bright horizontal incoming measured observed actual data of the 2m 24hr
        de la du do da del des sous abri duree moyenne moyennes moyen moy quotidien quotidienne
        journalier journaliere mensuel mensuelle totale cumul hauteur media medio med promedio
        diaria diario mensual mensal acumulada acumulado pluvial duracion duracao compensada
        relativa ar aire bulbo seco horaria horario relativ relatieve van etmaalgemiddelde
        etmaalsom curah lama lamanya matahari rata udara 日 月 当天 当日 每日 逐日 平均 总 總 合計
        累计 相对 相對 空气 | wmo""",
}

#: The words for sunshine that also say that it is in hours.
SUNSHINE_IN_HOURS = "sunhours sunhrs sunhr sunh 日照时数 日照時數"

#: Words that mean "max" or "min" only beside a temperature, as "Low cloud" is no extreme.
EXTREMES_OF_TEMPERATURE = {"high": "max", "hi": "max", "low": "min", "lo": "min"}

#: Words that by themselves say which extreme a column holds, but not surely of what.
EXTREMES_ALONE = EXTREMES_OF_TEMPERATURE | {"tx": "max", "tn": "min"}

#: For a role, a pattern of symbols that may stand for it, and so are worth a guess.
LOOSE_SYMBOLS = {"tmean": r"T[_ ]\w+", "sunshine": r"[nS]_(N|S[o0]|Smax)"}

#: The symbols for measured global radiation in the papers on these models. Each counts only as a
#: whole heading, and not in watts: at a flux tower, H in W m-2 is the sensible heat flux.
RADIATION_SYMBOLS = "h hm hg hmeas hmeasured hobs"

#: The roles that a heading stands for, by the meanings of its words in alphabetical order. Where
#: there are two roles, the units decide.
ROLES_OF_MEANINGS = {
    "radiation": ("radiation",),
    "insolation": ("radiation", "sunshine"),
    "insolation radiation": ("radiation", "sunshine"),
    "insolation sun": ("radiation", "sunshine"),
    "radiation sun": ("radiation", "sunshine"),
    "sun": ("sunshine",),
    "max temperature": ("tmax",),
    "max": ("tmax",),
    "min temperature": ("tmin",),
    "min": ("tmin",),
    "temperature": ("tmean",),
    "soil temperature": ("soil_temperature",),
    "humidity": ("humidity",),
    "humidity max": ("humidity_max",),
    "cloud": ("cloud",),
    "rain": ("precipitation",),
}

#: Words that show a heading to be about something that has no role, whatever else it says.
OTHER_QUANTITIES = """net diffuse direct reflected clear clearsky cs longwave thermal
    extraterrestrial toa uv par dew wet grass soil water sea wind pressure possible anomaly flag
    quality attributes days time potential skin virtual ocean snow ice canopy leaf panel logger
    module indoor heat latent sensible upward upwelling outgoing gust gusts viento vento vent
    presion pressao pression rocio orvalho rosee suelo solo neta nette difusa directa direta humedo
    umido dias jours 风 風 气压 露点 地表 地面 土壤 草 净 散射 直接 反射 日数"""

#: The symbols of such quantities, as whole headings: the dew point and the range of temperature,
#: and the fluxes of energy other than global radiation.
OTHER_SYMBOLS = "td dt ra ho h0 rso rn rnet rns rnl le lw lwin lwout swout rsout dni dhi hd hb"

#: For each meaning that a key column can have, its names from the surest to the least sure.
KEY_NAMES = {
    "date": """date datetime timestamp yyyymmdd aaaammjj jjjjmmtt yyyymm aaaamm yearmonth dates
        representativtdygn representativmanad datum messdatum fecha data tanggal tarih дата 日期
        年月日 일자 일시 날짜 time 时间 validtime yeardoy yrday obendtime obtime obdate""",
    "year": "year yr yyyy yy ano anno annee an jahr jaar tahun год 年 년 years thn yil 年份",
    "month": "month months mon mo mm mes mese mois monat maand bulan месяц 月 월 mth bln ay 月份",
    "day": "day dayofmonth dy dd dia giorno jour tag dag hari день 日 일 date tgl tanggal gun",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hh hora ora heure stunde uur uhrzeit час 時 时 시간 time hhmm hrmn hr tid",
    "minute": "minute minuto mi mn min mm",
    "period": "obhourcount",
    "variable": """element elements elem elementid elementname egelabbreviation parameter parameters
        param variable variables parametre parametro elemento unsur datatype variavel
        descripcionserie 要素""",
    "unit": "unit units unite unidad unidade einheit satuan",
    "station": """stationid stationsid stationcode stationnumber stationno stationabbr stnid staid
        stn siteid sitecode numposte codigo codigoestacao codigoestacion
        codestacion codestacao idestacion istasyonno 台站号 站点 indicativo
        지점번호 区站号 站号 wmoid wmo
        station stationlocation site estacion estacao stazione 지점 location locationid
        bureauofmeteorologystationnumber stationsnummer klimatnummer idwmo insi egghid ghid""",
    "station_name": """stationname sitename name nombre nome nom nomusuel naam 지점명 站名 staname
        stationsnamn namastasiun nombreestacion nomeestacao istasyonadi 站点名称""",
    "latitude": """latitude lat latitud latitudine breite geobreite широта 纬度 緯度 위도 lintang
        wthlat xlat geogr2""",
    "longitude": """longitude lon long lng longitud longitudine lange geolaenge долгота 经度 経度
        경도 bujur wthlong xlong geogr1""",
    "elevation": """elevation altitude elev alt alti altitud stationheight stationshoehe hoogte 海拔
        標高 고도 海拔高度 elevacion elevacao elevasi hojd welev hght hgth orog""",
}

#: The meanings of `KEY_NAMES` that give a time.
TIME_KEYS = ("date", "year", "month", "day", "day_of_year", "hour")

#: In a station list every column describes the station, so one of these words in a name is enough.
POSITION_WORDS = {
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "elevation": "elevation altitude elev alt height",
}

#: Names that say only that a column holds values, and not what they are.
VALUE_NAMES = "x v d m val value values datavalue obsvalue valor valeur valore wert waarde nilai"
