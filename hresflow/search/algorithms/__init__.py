"""The population algorithms. Each is a pymoo algorithm, and its module is imported only when it is used."""

# Each name's module and class. Its settings are listed in `config.algorithm.ALGORITHMS`.
CLASSES = {
    "nsga2": ("genetic", "Nsga2"),
    "ga": ("genetic", "Ga"),
    "pso": ("adapted", "Pso"),
    "de": ("adapted", "De"),
    "mopso": ("mopso", "Mopso"),
    "cuckoo": ("cuckoo", "Cuckoo"),
    "gwo": ("wolves", "Gwo"),
    "ga_gwo": ("wolves", "GaGwo"),
    "nsga_gwo": ("wolves", "NsgaGwo"),
    "maheri_ga": ("maheri", "MaheriGa"),
    "dmopso": ("dmopso", "Dmopso"),
    "random": ("base", "RandomSearch"),
}
