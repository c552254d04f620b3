"""The same model as a PyMC graph, and its compiled density. PyMC is imported only when it is needed."""
