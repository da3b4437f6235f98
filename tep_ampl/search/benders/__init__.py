"""Benders' decomposition, for operating cost over more hours than one model can hold."""
