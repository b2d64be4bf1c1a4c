"""Several stocks that eat one another: the LeMans model of WKLIFE IX, section 6."""
