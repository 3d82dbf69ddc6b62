"""A building's heat, cooling and transport (the Winnipeg study).

Each demand runs the balance of its carrier in a stage before the electric one, and adds the electricity
that its plant draws. Where electricity can run short, they take only what the load leaves, in the order heat,
cooling, transport. So a blackout shows as heat or cooling that isn't delivered, or as gas and petrol, and
never as unmet electricity twice over.
"""
