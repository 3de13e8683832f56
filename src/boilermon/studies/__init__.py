"""What-if studies. Each reads a table of cases or fuels, and returns tables of results."""
