"""Designs and years in, metrics out.

A `System` is a study with all that was read and fitted for it. `block` samples its years, `operate`
dispatches designs through them, `measure` prices the totals, and `trace` gives one design's flows.
"""
