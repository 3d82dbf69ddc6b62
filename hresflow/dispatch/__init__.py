"""Hourly dispatch as compiled kernels: arrays in, yearly totals out.

A lane is one design in one year. `rows` lays out the lanes' state, `kernel` lists the stages of an hour,
`step` balances the hour, and `lanes.run` is the way in from Python.
"""
