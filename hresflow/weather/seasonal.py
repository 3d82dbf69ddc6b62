"""Statistics by season, month and hour of the day."""

import numpy as np

from hresflow.clock import DAYS, DAYS_IN_MONTH, HOUR_OF_DAY, HOURS, MONTH_OF_HOUR, MONTH_START_HOURS

CELLS = 12 * 24
CELL_OF_HOUR = MONTH_OF_HOUR * 24 + HOUR_OF_DAY  # a cell is one hour of the day in one month


def ratio(above: np.ndarray, below: np.ndarray | float, otherwise: float = 0.0) -> np.ndarray:
    """Divide, and give `otherwise` where the divisor is zero but for rounding."""
    return np.where(below > 1e-9, above / np.maximum(below, 1e-9), otherwise)


def by_day(hourly: np.ndarray) -> np.ndarray:
    """View (..., 8760) as (..., 365, 24)."""
    return hourly.reshape(*hourly.shape[:-1], DAYS, 24)


def monthly_means(hourly: np.ndarray) -> np.ndarray:
    """Return twelve means over all the years given."""
    year = hourly.reshape(-1, HOURS).mean(axis=0)
    return np.add.reduceat(year, MONTH_START_HOURS[:-1]) / (24 * DAYS_IN_MONTH)


def means_of_days(daily: np.ndarray) -> np.ndarray:
    """Return the twelve monthly means of 365 values."""
    return np.add.reduceat(daily, MONTH_START_HOURS[:-1] // 24) / DAYS_IN_MONTH


def with_monthly_means(hourly: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    """Scale each month of a year to its mean."""
    return hourly * ratio(monthly, monthly_means(hourly))[MONTH_OF_HOUR]


def cell_moments(hourly: np.ndarray, weight: np.ndarray | float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted mean and standard deviation of (year, hour) values in each month and hour."""
    weight = np.broadcast_to(weight, hourly.shape)
    total = np.bincount(CELL_OF_HOUR, weight.sum(axis=0))
    mean = ratio(np.bincount(CELL_OF_HOUR, (weight * hourly).sum(axis=0)), total)
    squares = (weight * (hourly - mean[CELL_OF_HOUR]) ** 2).sum(axis=0)
    return mean, np.sqrt(ratio(np.bincount(CELL_OF_HOUR, squares), total))


def cell_maxima(hourly: np.ndarray) -> np.ndarray:
    """Return the largest of (year, hour) values in each month and hour."""
    return np.maximum.reduceat(by_day(hourly.max(axis=0)), MONTH_START_HOURS[:-1] // 24).ravel()


def standardised(hourly: np.ndarray, weight: np.ndarray | float = 1.0) -> np.ndarray:
    """Return (year, hour) values in standard deviations from the mean of their month and hour."""
    mean, sd = cell_moments(hourly, weight)
    return ratio(hourly - mean[CELL_OF_HOUR], sd[CELL_OF_HOUR])


def season(daily: np.ndarray, reach_days: int = 30) -> np.ndarray:
    """Return the smooth yearly cycle of (year, day) values, by a triangular window around the year."""
    steps = np.arange(-reach_days, reach_days + 1)
    weights = reach_days + 1.0 - np.abs(steps)
    around = daily.mean(axis=0)[(np.arange(DAYS)[:, None] + steps) % DAYS]
    return (around * weights).sum(axis=1) / weights.sum()


def daily_anomalies(daily: np.ndarray) -> np.ndarray:
    """Return (year, day) values in seasonal standard deviations from their seasonal mean."""
    departure = daily - season(daily)
    return ratio(departure, np.sqrt(season(departure**2)))


def through_the_months(monthly: np.ndarray) -> np.ndarray:
    """Return an hourly curve without steps that has these twelve means."""
    middles = (MONTH_START_HOURS[:-1] + MONTH_START_HOURS[1:]) / 2
    tents = np.array([np.interp(np.arange(HOURS) + 0.5, middles, row, period=HOURS) for row in np.eye(12)])
    heights = np.linalg.solve(np.array([monthly_means(tent) for tent in tents]).T, monthly)
    return (heights[:, None] * tents).sum(axis=0)
