"""`krenzinger`: temperature from monthly figures and the sampled sun (the Winnipeg study's eq. 20-32)."""

from dataclasses import dataclass

import numpy as np

from hresflow.clock import DAYS, HOURS, MONTH_OF_DAY, MONTH_START_HOURS
from hresflow.config.weather import Krenzinger
from hresflow.errors import InputError
from hresflow.weather.fit import Fit, SampledYears, random_of
from hresflow.weather.record import SiteRecord
from hresflow.weather.seasonal import by_day, means_of_days, ratio

ASSUMED_RANGE_C = 8.0
FIRST_DAYS = MONTH_START_HOURS[:-1] // 24
HOUR = np.arange(24.0)


@dataclass(frozen=True)
class KrenzingerTemperature:
    """A base line, a daily wave and a term that follows the sun an hour later. Arrays are by day."""

    base_c: np.ndarray
    lowest_c: np.ndarray  # the month's mean of daily lows
    range_c: np.ndarray  # the month's mean of daily ranges
    wave: np.ndarray  # (365, 24), for each degree of the day's range

    def sample(self, seed: int, numbers: np.ndarray, made: SampledYears) -> SampledYears:
        """Return these scenarios, each under its own sun."""
        years = np.empty((len(numbers), HOURS))
        for row, number in enumerate(numbers):
            years[row] = self._year(random_of(seed, "temperature", number), made["ghi_w_m2"][row]).ravel()
        return {"temp_c": years}

    def _year(self, random: np.random.Generator, ghi: np.ndarray) -> np.ndarray:
        delta = random.uniform(-1, 1, (3, DAYS))
        mean = self.base_c + np.maximum(4.2 - 0.15 * self.lowest_c, 0) * delta[0]  # eq. 22-23
        swing = self._daily_range(by_day(ghi).max(axis=1), delta[1], delta[2])[:, None]
        base = mean[:, None] + (HOUR + 1) / 24 * (np.roll(mean, -1) - mean)[:, None]
        sunless = base - (1 + 0.155 * swing) + swing * self.wave  # eq. 21, 28 and 29
        # Eq. 30-32 adjust the solar term until the day has its mean; this is where they end. A dark day,
        # or one that is too warm already, is shifted instead.
        lacking = base.mean(axis=1, keepdims=True) - sunless.mean(axis=1, keepdims=True)
        sun = by_day(np.roll(ghi, 1))
        share = ratio(sun, sun.mean(axis=1, keepdims=True), 1.0)
        # Nor may it lift the day above its highest (eq. 31), as a few hours of winter sun would.
        room = np.maximum(swing / 2 + (base - sunless)[:, 15:16], 0)
        solar = np.clip(lacking, 0, room / share.max(axis=1, keepdims=True))
        return sunless + solar * share + (lacking - solar)

    def _daily_range(self, peak_w_m2: np.ndarray, delta: np.ndarray, delta_widest: np.ndarray) -> np.ndarray:
        """Return each day's range, which is widest on the month's brightest day (eq. 25-27)."""
        usual = means_of_days(peak_w_m2)[MONTH_OF_DAY]
        brightest = np.maximum.reduceat(peak_w_m2, FIRST_DAYS)[MONTH_OF_DAY]
        # Eq. 27 is empirical and knows no climate's own range, so it is held to twice the usual one.
        widest = np.clip(25 - 0.42 * self.lowest_c + delta_widest / 2, self.range_c, 2 * self.range_c)
        brightness = np.maximum(ratio(peak_w_m2 - usual, brightest - usual), -1)
        return np.maximum(self.range_c + (widest - self.range_c) * brightness + delta, 0)


def fit(settings: Krenzinger, record: SiteRecord, variable: str) -> Fit:
    """Fit the temperature's monthly mean and daily range."""
    if "sun" not in record.variables:
        raise InputError(
            "scenarios.weather: krenzinger makes temperature from irradiance, and the site has none. "
            "Add irradiance to the site, or use another generator."
        )
    mean, range_c = record.monthly("temperature"), np.full(12, ASSUMED_RANGE_C)
    if settings.daily_range_c is not None:
        range_c[:] = settings.daily_range_c
    elif record.years:
        range_c = means_of_days(np.ptp(by_day(record.series("temperature")), axis=2).mean(axis=0))
    top = by_day(record.sky.top_w_m2)
    of_month = ratio(top.sum(axis=1), means_of_days(top.sum(axis=1))[MONTH_OF_DAY], 1.0)
    # Eq. 24, with the size of the mean: below 0 °C the printed form makes longer days colder.
    base = mean[MONTH_OF_DAY] + np.abs(mean[MONTH_OF_DAY]) * np.clip(of_month - 1, -0.5, 0.5) / 3
    base += (mean - means_of_days(base))[MONTH_OF_DAY]
    sunrise = np.clip(np.where(top.any(axis=1), (top > 0).argmax(axis=1), 12), 3, 9)[:, None]
    lowest = (mean - range_c / 2)[MONTH_OF_DAY]
    sampler = KrenzingerTemperature(base, lowest, range_c[MONTH_OF_DAY], _wave(sunrise))
    return Fit(sampler, {"monthly_c": mean.round(3).tolist(), "daily_range_c": range_c.round(3).tolist()})


def _wave(sunrise: np.ndarray) -> np.ndarray:
    """Return eq. 28-29, with the divisors 2 and 8 that join their ends."""
    night = (0.5 + np.cos(np.pi * (20 + HOUR) / (20 + sunrise))) / 2
    day = (np.cos(np.pi * (16 - HOUR) / (15 - sunrise)) + np.cos(np.pi * (14 - HOUR) / (13 - sunrise))) / 8
    return np.where(sunrise > HOUR, night, day)
