"""Run many designs and years through time together. Dispatch knows roles, not components.

Components describe their part in a `plan.KernelPlan`: the `state` that they keep, the `series` that are
fed into it, and the stages that advance it. A rule (`rules`) then runs the plan. In every step, `balance`
decides who serves the load, with `stores` and `generators`, and `kernel` is the loop around it.
"""
