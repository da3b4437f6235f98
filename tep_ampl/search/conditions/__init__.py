"""The search and the bound under outages, scenarios and stages."""
