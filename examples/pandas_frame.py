"""Cleans a pandas frame in memory, with no pipeline."""

import pandas as pd

import mtcsc


def main() -> None:
    frame = pd.DataFrame(
        {
            "time": pd.date_range("2024-05-01 06:00", periods=8, freq="15min", tz="Europe/Berlin"),
            "celsius": [11.0, 11.2, 11.4, 85.0, 11.8, None, 12.2, 12.4],
        }
    )
    cleaned = mtcsc.clean(frame, time="time", values=["celsius"], max_speed="4/h")
    print(cleaned[["time", "celsius", "celsius_original", "mtcsc_status"]].to_string(index=False))


if __name__ == "__main__":
    main()
