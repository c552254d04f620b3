import os

os.environ.setdefault("MPLBACKEND", "Agg")
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the test processes already fill the cores
    os.environ.setdefault(_name, "1")
