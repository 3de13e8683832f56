"""Will the ash of a fuel or blend slag, foul or corrode?"""
