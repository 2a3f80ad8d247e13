"""Writes the five small files of docs/tasks/recipes.md, each with the faults of its kind."""

import csv
import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

RANDOM = np.random.default_rng(0)
START = dt.datetime(2025, 10, 25, 22, tzinfo=dt.timezone.utc)  # The clocks go back that night.


def write(name: str, seconds: int, zone: str = "UTC", **columns: np.ndarray) -> None:
    with open(f"{name}.csv", "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *columns])
        for number, row in enumerate(zip(*columns.values(), strict=True)):
            time = (START + dt.timedelta(seconds=number * seconds)).astimezone(ZoneInfo(zone))
            writer.writerow([f"{time:%Y-%m-%d %H:%M:%S}", *(round(float(x), 6) for x in row)])


def noisy(level: float | np.ndarray, spread: float, rows: int = 600) -> np.ndarray:
    return RANDOM.normal(level, spread, rows)


def phone() -> None:
    lat, lon = noisy(47 + np.arange(600) * 2e-5, 1e-5), noisy(9.0, 1e-5)
    ele, accuracy = noisy(430.0, 1), noisy(8.0, 1).round()
    lon[200:220] += 0.004  # A fix from a hotspot, near enough for a car.
    accuracy[200:220], ele[400] = 300, 2500
    write("phone", 15, lat=lat, lon=lon, ele=ele, accuracy=accuracy)


def ship() -> None:
    lat, lon = noisy(56 + np.arange(600) * 3e-3, 1e-5), noisy(11.0, 1e-5)
    heading = noisy(0.0, 2).round() % 360
    lat[100], heading[300], heading[450:460] = 57.5, 178, 511
    write("ship", 60, "Europe/Copenhagen", lat=lat, lon=lon, heading=heading)


def meter() -> None:
    kwh = np.cumsum(RANDOM.uniform(0.05, 0.3, (6, 96)), axis=1).ravel().round(2)
    kwh[[60, 250, 251, 252]] = 0
    write("meter", 900, kwh=kwh)


def station() -> None:
    day = np.sin(np.arange(600) * 2 * np.pi / 144)
    temp, humidity = noisy(10 + 5 * day, 0.1).round(1), noisy(70 - 15 * day, 1).round(1)
    rain = (RANDOM.exponential(1, 600) * (np.arange(600) // 20 % 9 == 4)).round(1)
    temp[100], rain[300], humidity[401:431] = 85, 409.5, humidity[400]
    wind_from = noisy(0.0, 15).round() % 360
    write("station", 600, temp=temp, humidity=humidity, wind_from=wind_from, rain=rain)


def sonde() -> None:
    cond = noisy(400 + 30 * np.sin(np.arange(2000) / 50), 0.5, 2000).round(1)
    cond[300], cond[600:800], cond[1200:1350] = 900, -9999, 3  # The last is out of the water.
    write("sonde", 900, cond=cond)


if __name__ == "__main__":
    for make in (phone, ship, meter, station, sonde):
        make()
