"""Building Prometheus metric families.

A label's values come from the configuration or from a fixed set, never from traffic.
"""

from collections.abc import Callable, Mapping
from typing import Any

from prometheus_client import Metric

Values = Mapping[Any, float]
"""Samples, by the value of one label or by a tuple of several."""


def family(name: str, meaning: str, values: Values | float, *labels: str) -> Metric:
    """A name that ends in `_total` is a counter's."""
    name, kind = f"lipgate_{name}", "counter" if name.endswith("_total") else "gauge"
    metric = Metric(name.removesuffix("_total"), meaning, kind)
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        texts = (key,) if isinstance(key, str) else key
        metric.add_sample(name, dict(zip(labels, texts, strict=True)), value)
    return metric


def for_each(
    label: str, parts: Mapping[str, Any]
) -> Callable[[str, str, Callable[[Any], float]], Metric]:
    """Return a function that makes a family with one sample for each of these named parts."""
    return lambda name, meaning, read: family(
        name, meaning, {key: read(part) for key, part in parts.items()}, label
    )
