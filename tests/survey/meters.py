"""A simulated day near Mendoza, written as each meter would write it."""

from functools import cache

import numpy as np
import pandas as pd

import geogis

GRAVITY = {"1": 979_200.0, "2": 979_203.5, "3": 979_198.25, "4": 979_201.125}
BASE = {"1": GRAVITY["1"]}
CG6_TITLES = (
    "/Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr "
    "TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS "
    "Corrections[drift-temp-na-tide-tilt]"
)


@cache
def day(route="12341", start="2024-05-23 12:00", minutes=90):
    """``value`` includes the tide; ``bare`` is what the spring feels."""
    times = pd.Timestamp(start, tz="UTC") + pd.to_timedelta(minutes * np.arange(len(route)), "m")
    number = np.array(list(route), int)
    rows = pd.DataFrame({"station": list(route), "time": times})
    rows = rows.assign(lon=-68.8512 + number / 100, lat=-32.8934 + number / 200)
    tide = geogis.compute_tide(geogis.read_stations(rows, "EPSG:4326"))["tide"].round(4)
    value = rows["station"].map(GRAVITY) - 975_000
    return rows.assign(tide=tide, value=value, bare=(value - tide).round(4))


def lines(rows, form):
    return "".join(form(row) + "\n" for row in rows.itertuples())


def cg6(rows, header=True, date="%Y-%m-%d", separator="\t"):
    top = f"/ CG-6 Survey\n/ Instrument Serial Number: 0000412\n{CG6_TITLES}\n" * header
    body = lines(
        rows,
        lambda r: (
            f"{r.station} {r.time:{date} %H:%M:%S} {r.value:.4f} 1 0.0150 0.0020 "
            f"{r.bare:.4f} 2.0 -3.0 0.4 {r.tide:.4f} 0.0000 0.0000 0.0000 60 0.000 -33 -69 750.0 "
            f"{r.lat:.5f} {r.lon:.5f} 750.0 01011"
        ),
    )
    return top.replace(CG6_TITLES, CG6_TITLES.replace(" ", separator)) + body.replace(
        " ", separator
    )


def tablet(rows):
    titles = "Year Month DayOfMonth Hour Minute Second Latitude(DD) Longitude(DD) "
    titles += "CorrGravity(mGals) TidalCorr(mGals) LoadCorr(mGals) InstHeight(cm)"
    return lines(
        rows,
        lambda r: (
            f"/ CG-6 Gravity Survey\n/ Meter: 412\n/ Station: {r.station}\n"
            + "".join(f"/ {title}\n" for title in ("Column Headers:", *titles.split()))
            + f"{r.time:%Y %m %d %H %M %S} {r.lat:.5f} {r.lon:.5f} {r.value + 0.002:.4f} "
            f"{r.tide:.4f} 0.0020 21.50"
        ),
    )


def cg5(rows, header=True, gmt=0.0):
    top = "/\tCG-5 SURVEY\n/\tInstrument S/N:\t412\n/\tLONG:\t68.83 W\n/\tLAT:\t32.88 S\n"
    return f"{top}/\tGMT DIFF.:\t{gmt}\n/\tTide Correction: YES\n" * header + lines(
        rows,
        lambda r: (
            f" 1.0000000 {r.station}.0000000 25.0 {r.value:.4f} 0.012 2.0 -3.0 0.40 "
            f"{r.tide:.4f} 60 3 {r.time:%H:%M:%S} 45400.50000 0.0000 {r.time:%Y/%m/%d}"
        ),
    )


def cg3(rows):
    """On Argentine time."""
    rows = rows.assign(time=rows["time"] - pd.Timedelta(hours=3))
    return (
        "SCINTREX V7.2   AUTOGRAV / Field Mode   R7.21\n      Ser No:   412.\n"
        f"Line:  1.  Grid:  1.  Job:  1.  Date: {rows['time'][0]:%y/%m/%d}  Operator: 1.\n"
        "GCAL.2:  0.0   Deg.Lat.:  -32.88\nTEMPCO.: -0.12mGal/mK  Deg.Long.:  68.83\n"
        "Drift const.:  0.   GMT Difference:  3.hr\nDrift Correction Start  Time: 07:00:00  Cal.\n"
        '        Date: 23/01/01   On-Line Tilt Corrected = "*"\n------------\n'
        "Station  Grav.  SD.  Tilt x  Tilt y  Temp.  E.T.C.  Dur  # Rej  Time\n"
    ) + lines(
        rows,
        lambda r: f"  {r.station}. {r.value:.4f}* 0.012 2. -3. 0.40 {r.tide:.4f} 60 3 {r.time:%X}",
    )


def burris(rows):
    return lines(
        rows,
        lambda r: (
            f"{r.station} op B41 {r.time:%Y/%m/%d %H:%M:%S} {r.value:.4f} 4200.000 1.000 "
            f"{r.tide:.4f} 0.000 0.000 0.000 0.000 750.000 {r.lat:.6f} {r.lon:.6f}"
        ),
    )


def geosoft(rows):
    return "Mendoza\ndt=2024/05/23 un=ft\nLine Stn X Y Time Rdng Elev In_Ht\n" + lines(
        rows, lambda r: f"0 {r.station} * * {r.time:%H:%M:%S} {r.bare:.4f} * 1.25"
    )


def book(rows):
    return "station,time,lon,lat,reading\n" + lines(
        rows, lambda r: f"{r.station},{r.time:%Y-%m-%d %H:%M}Z,{r.lon},{r.lat},{r.bare:.4f}"
    )


def worst(result):
    """The largest error of the adjusted stations, in mGal."""
    return (result.stations["gravity"] - result.stations["station"].map(GRAVITY)).abs().max()
