"""The parts of a system. Each has one home, with its keys, physics, state, costs, metrics, bounds and labels.

`base`, `unit` and `roles` say what a component is, and `registry` lists those that a study may name.
"""
