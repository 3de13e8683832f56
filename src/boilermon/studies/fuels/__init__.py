"""What does a coal or biomass blend do to the furnace, the tube banks and the tubes?"""
