"""How long does a tube last under a stated duty?"""
