"""A bound from a model of the decisions alone, which knows the conditions by cuts."""
