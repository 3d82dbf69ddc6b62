"""Search algorithms on pymoo, rules of thumb, and the quality of fronts."""
