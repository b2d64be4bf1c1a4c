"""The posterior: weak priors, NUTS, checks of the draws, and what is made from them."""
