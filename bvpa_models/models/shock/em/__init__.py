"""The EM algorithms of Dey and Paul (2017). Start at ``algorithms``."""
