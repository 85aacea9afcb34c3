"""A stand-in for PVGIS and NASA POWER on 127.0.0.1. Its replies have their form, and Greensboro's typical weather."""

import json
import threading
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pvlib

GREENSBORO = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
PLACE = {"latitude": 36.1, "longitude": -79.95, "utc_offset_hours": -5}


@cache
def _sample():
    return pvlib.iotools.read_tmy3(GREENSBORO, map_variables=True)[0]


def dimming(year):
    """Each year has its own share of the sample's light."""
    return 1 - year % 10 / 50


def _hours(year, longitude):
    """By the start of each hour in UTC, and moved by whole hours to the sun at `longitude`."""
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    rows = np.arange(len(times)) - 24 * (times.is_leap_year & (times.day_of_year > 59))
    rows += round((float(longitude) - PLACE["longitude"]) / 15) + PLACE["utc_offset_hours"]
    hours = _sample().iloc[rows % 8760].set_axis(times)
    return hours.assign(**{name: (hours[name] * dimming(year)).round(2) for name in ("ghi", "dni", "dhi")})


def _pvgis(query, name, columns, **location):
    location |= {"latitude": float(query["lat"]), "longitude": float(query["lon"]), "elevation": 273.0}
    inputs = {"location": location, "meteo_data": {"radiation_db": "PVGIS-ERA5"}}
    return {"inputs": inputs, "outputs": {name: pd.DataFrame(columns).to_dict("records")}}


def pvgis_typical(query):
    hours = _hours(2010, query["lon"])
    columns = {"time(UTC)": hours.index.strftime("%Y%m%d:%H00"), "T2m": hours.temp_air, "G(h)": hours.ghi}
    columns |= {"Gb(n)": hours.dni, "Gd(h)": hours.dhi, "WS10m": hours.wind_speed, "SP": 100.0 * hours.pressure}
    return _pvgis(query, "tmy_hourly", columns, irradiance_time_offset=0.5)


def pvgis_year(query):
    assert (query["angle"], query["components"], query["endyear"]) == ("0", "1", query["startyear"])
    hours = _hours(int(query["startyear"]), query["lon"])
    columns = {"time": hours.index.strftime("%Y%m%d:%H30"), "Gb(i)": (hours.ghi - hours.dhi).round(2)}
    columns |= {"Gd(i)": hours.dhi, "Gr(i)": 0.0, "H_sun": 0.0, "T2m": hours.temp_air, "WS10m": hours.wind_speed}
    return _pvgis(query, "hourly", columns | {"Int": 0.0})


def power_year(query):
    hours = _hours(int(query["start"][:4]), query["longitude"])
    series = {
        "ALLSKY_SFC_SW_DWN": (hours.ghi, "Wh/m^2"),
        "ALLSKY_SFC_SW_DNI": (hours.dni, "Wh/m^2"),
        "ALLSKY_SFC_SW_DIFF": (hours.dhi, "Wh/m^2"),
        "T2M": (hours.temp_air, "C"),
        "WS10M": (hours.wind_speed, "m/s"),
        "PS": (hours.pressure / 10, "kPa"),
    }
    names, stamps = query["parameters"].split(","), hours.index.strftime("%Y%m%d%H")
    header = {"title": "NASA/POWER Source Native Resolution Hourly Data", "api": {"version": "v2.9.8"}}
    return {
        "geometry": {"type": "Point", "coordinates": [float(query["longitude"]), float(query["latitude"]), 273.0]},
        "header": header | {"fill_value": -999.0, "time_standard": query["time-standard"]},
        "parameters": {name: {"units": series[name][1]} for name in names},
        "properties": {"parameter": {name: dict(zip(stamps, series[name][0], strict=True)) for name in names}},
    }


@cache
def usual_reply(path):
    parts = urlsplit(path)
    write = {"/tmy": pvgis_typical, "/seriescalc": pvgis_year, "/": power_year}[parts.path]
    return json.dumps(write(dict(parse_qsl(parts.query)))).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.logins.append(self.headers.get("Authorization"))
        if self.server.script:
            self.server.script.pop(0)(self)
        else:
            self.answer(200, usual_reply(self.path))

    do_CONNECT = do_GET

    def answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """`asked` lists its requests. Each function put in `script` answers one of them in place of the usual reply."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.script, server.url = [], [], f"http://127.0.0.1:{server.server_port}/"
        server.logins = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
