"""Our stored proof that no plan for BNN within Opc2 is cheaper than the thesis's, and its audit."""
